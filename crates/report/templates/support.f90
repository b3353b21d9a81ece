! What Fortran tests use. The runner is in C.
module symeval_support
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: expect_that, expect_exit

  interface
    subroutine expect(holds, text) bind(c, name='symeval_expect')
      import :: c_int, c_char
      integer(c_int), value :: holds
      character(kind=c_char) :: text(*)
    end subroutine
    subroutine expect_exit(status) bind(c, name='symeval_expect_exit')
      import :: c_int
      integer(c_int), value :: status
    end subroutine
  end interface

contains

  subroutine expect_that(holds, text)
    logical, intent(in) :: holds
    character(*), intent(in) :: text
    call expect(merge(1, 0, holds), text//c_null_char)
  end subroutine
end module
