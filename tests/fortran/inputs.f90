! Routines whose tests need derived types, module variables and standard input.
module geometry
  implicit none
  type :: point
    real :: x, y
    integer :: tag = 0
  end type
  type, extends(point) :: weighted
    integer :: weights(3)
  end type
  type :: polygon
    integer :: corners
    type(point) :: p(3)
    character(4) :: name
    logical :: closed
  end type
  type :: secret
    private
    integer :: key
  end type
  integer :: calls = 0
  real :: limits(0:2)
  type(point) :: origin
  integer, private :: hidden = 3
  integer, protected :: version = 2
contains
  integer function quadrant(p)
    type(point), intent(in) :: p
    quadrant = 1
    if (p%x < origin%x) quadrant = version
    if (p%y < limits(2)) quadrant = quadrant + 2
    if (calls > 5) quadrant = hidden
    calls = 1
  end function

  subroutine mark(q, ws, n)
    type(polygon), intent(inout) :: q
    integer :: n, i
    type(weighted) :: ws(n)
    do i = 1, n
      if (ws(i)%x > q%p(2)%y) ws(i)%weights(1:2) = 7
    end do
    if (q%closed .and. q%name == 'ab') q%corners = 3
    q%name(2:2) = 'z'
  end subroutine

  function corner(a, b) result(c)
    type(point), intent(in) :: a, b
    type(weighted) :: c
    c%x = a%x
    c%y = b%y
    if (a%tag > 2) c%weights(1:2) = 5
  end function

  function initial(word) result(copy)
    character(4) :: word, copy
    copy = word
    if (word(1:1) == ' ') copy(1:1) = '-'
  end function

  subroutine show(p, unit)
    type(point), value :: p
    integer :: unit
    p%tag = 1
    if (unit > 4) write (unit, *) p%tag
  end subroutine

  subroutine leave(*)
    return 1
  end subroutine

  logical function opens(s)
    type(secret) :: s
    opens = s%key == 1
  end function
end module

type(point) function mirrored(p)
  use geometry
  type(point) :: p
  mirrored = point(-p%x, p%y, 4)
end function

subroutine ask(answer, pair)
  integer :: answer, count
  double precision :: pair(2)
  character(5) :: line, word
  logical :: is_sure
  complex :: z
  read (*, *) count, pair, word
  read (5, *)
  read (*, '(A)') line
  read *, is_sure, z
  answer = 0
  if (count < -3) answer = 1
  if (pair(2) > 2.5d0) answer = answer + 2
  if (line(2:3) == ',"') answer = answer + 4
  if (word == 'a "b') answer = answer + 8
  if (is_sure) answer = answer + 16
  if (aimag(z) < -1e30) answer = answer + 32
  if (count == 9) answer = answer/(count - 9)
end subroutine

integer function positives()
  integer :: status, x, i
  positives = 0
  do i = 1, 3
    read (*, *, iostat=status) x
    if (status < 0) exit
    if (status > 0) cycle
    if (x > 0) positives = positives + 1
  end do
end function
