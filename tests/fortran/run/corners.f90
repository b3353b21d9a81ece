! Rules that are easy to get wrong.
module first
  implicit none
  type cell
    integer :: k
    procedure(later), pointer, nopass :: action => null()
  end type
  abstract interface
    subroutine later()
    end subroutine
  end interface
  integer, bind(c, name='') :: unnamed = 1
  integer, parameter :: largest = huge(largest), grid(2, 2) = reshape([1, 2, 3, 4], shape(grid))
  integer :: rows(2, 3)
  data rows(1, :), rows(2, 3:1:-1) /1, 2, 3, 4, 5, 6/
  interface assignment(=)
    module procedure doubling
  end interface
  interface which
    module procedure of_integer, of_real
  end interface
contains
  elemental subroutine doubling(to, from)
    type(cell), intent(out) :: to
    type(cell), intent(in) :: from
    to%k = 2*from%k
  end subroutine
  integer function of_integer(p)
    integer, pointer :: p
    of_integer = 1
  end function
  integer function of_real(p)
    real, pointer :: p
    of_real = 2
  end function
  elemental integer function given(k, extra)
    integer, intent(in) :: k
    integer, intent(in), optional :: extra
    given = merge(k, -k, present(extra))
  end function
  elemental subroutine set(to, from)
    integer, intent(out) :: to
    integer, intent(in) :: from
    to = from
  end subroutine
end module

module second
  integer, bind(c, name='') :: other = 2
end module

program corners
  use first
  use second
  character(*), parameter :: none(*) = [character(7) ::], letters(3) = transfer(1_'abc', 'x', 3)
  type(cell), target :: cells(0:2)
  integer, pointer :: p(:)
  real, pointer :: r
  integer(8), allocatable :: wide(:)
  integer, allocatable :: missing, seed(:)
  character(:), allocatable :: texts(:)
  character(6), target :: word = 'ab'
  character(:), pointer :: empty
  integer :: a(-1:1) = [1, 2, 3], untouched = 5, i, n
  real :: shared, draws(2)
  print *, unnamed, other, largest, grid, rows, len(none), letters, word%len, shared%kind
  cells%k = [1, 2, 3]
  cells = cells([1, 2, 0])
  p => cells%k
  wide = a
  print *, lbound(p), p, lbound(wide), which(null(r)), given(a, missing), given(a, null())
  call set(a(0:1), a(-1:0) + 10)
  do concurrent (i = -1:1)
    a(i) = a(i) + given(i)
  end do
  texts = ['ab', 'cd']
  texts = '<'//texts
  empty => word(1:0)
  shared = 1
  call own(trim(word), untouched)
  print *, a, [(given(i), i = 1, a(-1))], texts, associated(empty, empty), shared, word
  print *, cshift(rows, [1, 2], 2), eoshift(rows, [1, -1, 0], [7, 8, 9]), associated(found())
  call random_seed(size=n)
  seed = [(i, i = 1, n)]
  do i = 1, 2
    call random_seed(put=seed)
    call random_number(draws(i))
  end do
  print *, draws(1) == draws(2), draws < 1
contains
  subroutine own(text, result)
    character(*), intent(in) :: text
    integer, intent(out) :: result
    equivalence (shared, twin)
    twin = 2
    word = 'x'
    word(2:) = text
  end subroutine
  function found()
    integer, pointer :: found(:)
    found => p
  end function
end program
