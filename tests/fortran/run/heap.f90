module lists
  implicit none
  type node
    integer :: value
    type(node), pointer :: next => null()
  end type
  type bag
    character(:), allocatable :: name
    integer, allocatable :: items(:)
  end type
  type shelf
    type(bag), allocatable :: bags(:)
    type(bag) :: spare
  end type
contains
  function filled(n) result(b)
    integer, intent(in) :: n
    type(bag) :: b
    integer :: i
    b%name = repeat('x', n)
    b%items = [(i, i = 1, n)]
  end function
  function evens(v)
    integer, intent(in) :: v(:)
    integer, allocatable :: evens(:)
    evens = pack(v, mod(v, 2) == 0)
  end function
  subroutine renew(v, n)
    integer, allocatable, intent(out) :: v(:)
    integer, intent(in) :: n
    allocate (v(-1:n), source=7)
  end subroutine
  subroutine push(head, value)
    type(node), pointer, intent(inout) :: head
    integer, intent(in) :: value
    type(node), pointer :: new
    allocate (new)
    new = node(value, head)
    head => new
  end subroutine
  subroutine exercise()
    type(shelf) :: first, second
    type(bag) :: one
    integer :: i
    one = filled(3)
    first%bags = [one, filled(2), bag('lit', [9])]
    first%spare = first%bags(2)
    second = first
    first%bags(1)%items(1) = -1
    first%bags = first%bags(3:1:-1)
    second = second
    do i = 1, 3
      block
        integer, allocatable :: scratch(:)
        scratch = second%bags(i)%items
        if (i == 2) cycle
        print *, first%bags(i)%name, first%bags(i)%items, scratch
        if (i == 3) go to 10
      end block
    end do
10  print *, second%spare%name, len(one%name), evens(one%items)
  end subroutine
end module

program heap
  use lists
  implicit none
  integer, allocatable :: a(:), b(:), grid(:, :)
  integer, target :: store(10)
  integer, pointer :: p(:), q(:, :), one
  type(node), pointer :: head, doomed
  character(:), allocatable :: text
  integer :: i, status
  call exercise()
  a = [1, 2]
  a = [a, 3, a]
  a = a(2:)
  print *, a, allocated(b)
  call renew(a, 1)
  b = a
  print *, lbound(b), b
  allocate (b(3), stat=status)
  print *, status /= 0
  call move_alloc(b, a)
  deallocate (b, stat=status)
  print *, allocated(b), status /= 0, a
  allocate (grid(2, 0:1))
  grid = 4
  grid(2, :) = [5, 6]
  print *, grid, ubound(grid)
  store = [(i, i = 1, 10)]
  p => store(2:10:3)
  p = 0
  one => p(2)
  one = 50
  print *, store, associated(p, store(2:10:3)), associated(p, store), associated(one, store(5)), evens(p)
  p(0:) => store(3:5)
  q(1:2, 1:3) => store
  store(2:4) = p
  print *, p(0), q(2, :)
  nullify (head, p)
  do i = 1, 3
    call push(head, i*i)
  end do
  do while (associated(head))
    print *, head%value
    doomed => head
    head => head%next
    deallocate (doomed)
  end do
  text = 'ab'
  text = text//'-'//text
  text = text(2:)
  print *, text, len(text), associated(p)
end program
