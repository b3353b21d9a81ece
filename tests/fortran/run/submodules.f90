! Both forms of a separate procedure, a generic over them, and a submodule of a submodule.
module shapes
  implicit none
  private
  public :: area, scaled, count_calls, describe
  integer, parameter :: dp = kind(1d0)
  integer :: calls = 0
  interface area
    module function square(side) result(a)
      integer, intent(in) :: side
      integer :: a
    end function
    pure real(dp) module function circle(radius)
      real(dp), intent(in) :: radius
    end function
  end interface
  interface
    module function scaled(x, by) result(y)
      integer, intent(in) :: x(:)
      integer, intent(in), optional :: by
      integer :: y(size(x))
    end function
    module subroutine count_calls(n)
      integer, intent(out) :: n
    end subroutine
    module subroutine describe(text)
      character(*), intent(in) :: text
    end subroutine
  end interface
contains
  module procedure describe
    print '(a, i3)', text, len(text)
  end procedure
end module

submodule (shapes) measures
  integer :: factor = 2
contains
  module function square(side) result(a)
    integer, intent(in) :: side
    integer :: a
    a = helper(side)
  end function
  module procedure circle
    circle = 3 * radius**2
  end procedure circle
  integer function helper(n)
    calls = calls + 1
    k = n * n
    helper = k
  end function
end submodule measures

submodule (shapes:measures) arrays
  implicit none
contains
  module procedure scaled
    if (present(by)) factor = by
    y = x * factor + square(1)
  end procedure
end submodule

submodule (shapes) counts
contains
  module procedure count_calls
    n = helper()
  end procedure
  integer function helper()
    helper = calls
  end function
end submodule

program main
  use shapes
  call describe('shapes')
  print '(i4, f6.2)', area(7), area(1.5d0)
  print '(3i4)', scaled([1, 2, 3])
  print '(2i4)', scaled([4, 5], by=10)
  call count_calls(n)
  print '(i4)', n
end program
