module kinds
  use, intrinsic :: iso_fortran_env, only: wp => real64, int64
  implicit none
  integer, parameter :: small = selected_int_kind(3), quad = selected_real_kind(30)
  real(wp), parameter :: pi = 4*atan(1.0_wp), root = sqrt(epsilon(pi))
  real(quad), parameter :: unused = 1.0_quad
  enum, bind(c)
    enumerator :: red = 2, green
  end enum
end module

module vectors
  use kinds
  implicit none
  private
  public :: vector, operator(+), operator(.dot.), assignment(=), show, calls, scaled
  integer :: calls = 0
  type vector
    real(wp) :: x = 0, y = -1
  end type
  interface operator(+)
    module procedure add
  end interface
  interface operator(.dot.)
    module procedure dot
  end interface
  interface assignment(=)
    module procedure from_real
  end interface
  interface show
    module procedure show_vector, show_integers, show_integer
  end interface
contains
  elemental type(vector) function add(a, b)
    type(vector), intent(in) :: a, b
    add = vector(a%x + b%x, y=a%y + b%y)
  end function
  pure real(wp) function dot(a, b)
    type(vector), intent(in) :: a, b
    dot = a%x*b%x + a%y*b%y
  end function
  subroutine from_real(v, r)
    type(vector), intent(out) :: v
    real, intent(in) :: r
    v%x = r
  end subroutine
  subroutine show_vector(v, label)
    type(vector), intent(in) :: v
    character(*), intent(in), optional :: label
    calls = calls + 1
    if (present(label)) print *, label
    print *, v
  end subroutine
  subroutine show_integers(k)
    integer, intent(in) :: k(:)
    print *, 'many', k
  end subroutine
  subroutine show_integer(k)
    integer, value :: k
    k = k + 1
    print *, 'one', k
  end subroutine
  function scaled(x, by, extra) result(y)
    real(wp), intent(in) :: x
    real(wp), intent(in), optional :: by, extra(:)
    real(wp) :: y
    y = x*factor(by, extra)
  end function
  real(wp) function factor(by, extra)
    real(wp), intent(in), optional :: by, extra(:)
    factor = 1
    if (present(by)) factor = by
    if (present(extra)) factor = factor + sum(extra)
  end function
end module

program modules
  use vectors, display => show
  use kinds, only: wp, pi, root, small, quad, int64, green
  implicit none
  abstract interface
    real function curve(x)
      real, intent(in) :: x
    end function
  end interface
  type(vector) :: u, path(3)
  procedure(curve), pointer :: chosen => null()
  real(wp), allocatable :: missing(:)
  integer :: i, j
  u = 2.0
  path = path + u
  path(2:3)%y = [5, 6]
  call display(u + path(2), label='sum')
  call display(path(3))
  call display([1, 2])
  call display(calls)
  print *, calls, u .dot. path(3), path%y, pi, root, small, quad, huge(1_int64), green
  print *, scaled(2.0_wp), scaled(by=3.0_wp, x=2.0_wp), scaled(1.0_wp, extra=path%y), scaled(1.0_wp, extra=missing)
  print *, associated(chosen)
  chosen => line
  print *, chosen(2.0), associated(chosen, line), factorial(10)
  call outer(3, 'abc')
  rows: do i = 1, 4
    do j = 1, huge(j)
      select case (i*j)
      case (:1, 5:6)
        cycle
      case (2, 4)
        cycle rows
      case (9:)
        exit rows
      case default
        print *, i, j
      end select
    end do
  end do rows
  do while (i > 0)
    i = i - 2
  end do
  print *, i, j
contains
  real function line(x)
    real, intent(in) :: x
    line = 2*x + u%x
  end function
  recursive integer function factorial(n) result(f)
    integer, intent(in) :: n
    f = 1
    if (n > 1) f = n*factorial(n - 1)
  end function
end program

subroutine outer(n, text)
  character(*) :: text
  real :: work(n)
  work = 1
  total = 0
  call twice(bump)
  print *, work, total
contains
  subroutine bump(k)
    work(k) = work(k) + len(text)
    total = total + n
  end subroutine
end subroutine

subroutine twice(action)
  call action(1)
  call action(3)
end subroutine
