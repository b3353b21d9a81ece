module shared
  use iso_c_binding
  implicit none
  type, bind(c) :: pair
    integer(c_int) :: count
    real(c_double) :: weight
  end type
  integer(c_int), bind(c, name='Tally') :: tally = 5
  interface
    function weigh(p, factor, initial) bind(c, name='c_weigh')
      import
      type(pair), value :: p
      real(c_double), value :: factor
      character(kind=c_char), value :: initial
      type(pair) :: weigh
    end function
    type(c_ptr) function table() bind(c)
      import
    end function
    integer(c_size_t) function strlen(text) bind(c)
      import
      character(kind=c_char) :: text(*)
    end function
  end interface
contains
  integer(c_int) function doubled(k) bind(c)
    integer(c_int), value :: k
    doubled = 2*k
  end function
end module

program with_c
  use shared
  integer(c_int), pointer :: values(:)
  real :: x(3) = [1, 2, 3]
  complex :: turn
  common /state/ level
  level = 4
  call legacy('four', x, 3)
  call c_f_pointer(table(), values, [3])
  print *, x, level, weigh(pair(2, 1.5d0), 3d0, 'A'), values, strlen('abc'//c_null_char), turn((1.0, 2.0))
  print *, tally
end program

subroutine report(name, k)
  character(*) :: name
  print *, name, len(name), k
end subroutine
