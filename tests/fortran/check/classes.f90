! A CLASS dummy stands for the part of its object that has the declared type.
module shapes
  implicit none
  private
  public :: corner_safe, corner_unsafe, extension_safe, extension_unsafe, measured
  type shape
    integer :: sides(3)
  end type
  type, extends(shape) :: solid
    integer :: depth
  end type
  interface first
    module procedure first_of_shape, first_of_number
  end interface
contains
  integer function corner_safe(self, i)
    class(shape), intent(in) :: self
    integer, intent(in) :: i
    corner_safe = self%sides(modulo(i, 3) + 1)
  end function
  integer function corner_unsafe(self, i)
    class(shape), intent(in) :: self
    integer, intent(in) :: i
    corner_unsafe = self%sides(modulo(i, 3)) !~ bounds
  end function
  elemental integer function first_of_shape(self)
    class(shape), intent(in) :: self
    first_of_shape = self%sides(1)
  end function
  integer function first_of_number(n)
    integer, intent(in) :: n
    first_of_number = n
  end function
  subroutine extension_safe()
    type(solid) :: s(2)
    s(1)%sides = 1
    s(2)%sides = 2
    s%depth = 0
    if (first(s(2)) /= 2 .or. sum(first(s)) /= 3) error stop
  end subroutine
  subroutine extension_unsafe()
    type(solid) :: s
    s%sides = 1
    s%depth = 2
    if (first(s) /= 2) error stop !~ assertion
  end subroutine
  integer function measured(self)
    class(shape), intent(in) :: self
    measured = storage_size(self) !~ unknown
  end function
end module
