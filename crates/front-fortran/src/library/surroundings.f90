
! The date and the command line.

module symeval_surroundings
  interface
    integer function date_part(part, lowest, highest) bind(c, name='__fortran_date')
      integer, value :: part, lowest, highest
    end function
    ! With an argument of -1: how many there are. With a position of 0: the argument's length.
    integer function argument_part(argument, position) bind(c, name='__fortran_argument')
      integer, value :: argument, position
    end function
  end interface
  ! Under an analysis each answer is new, so those that a program may ask for twice are kept.
  integer :: arguments = -1, last_number = -1, last_length = 0
contains
  integer function argument_count()
    if (arguments < 0) arguments = argument_part(-1, 0)
    argument_count = arguments
  end function
end module

subroutine intrinsic_date_and_time(date, time, zone, values)
  use symeval_surroundings
  character(*), intent(out), optional :: date, time, zone
  integer, intent(out), optional :: values(:)
  integer, parameter :: days(12) = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
  integer :: now(8)
  now(1) = date_part(1, 1970, 9999)
  now(2) = date_part(2, 1, 12)
  now(3) = date_part(3, 1, days(now(2)))
  now(4) = date_part(4, -720, 840)
  now(5) = date_part(5, 0, 23)
  now(6) = date_part(6, 0, 59)
  now(7) = date_part(7, 0, 60)
  now(8) = date_part(8, 0, 999)
  if (present(values)) values(1:8) = now
  if (present(date)) date = two(now(1) / 100) // two(now(1)) // two(now(2)) // two(now(3))
  if (present(time)) time = two(now(5)) // two(now(6)) // two(now(7)) // '.' // one(now(8) / 100) // two(now(8))
  if (present(zone)) zone = merge('-', '+', now(4) < 0) // two(abs(now(4)) / 60) // two(mod(abs(now(4)), 60))
contains
  character function one(n)
    integer, value :: n
    one = achar(iachar('0') + mod(n, 10))
  end function
  character(2) function two(n)
    integer, value :: n
    two = one(n / 10) // one(n)
  end function
end

integer function intrinsic_command_argument_count() result(count)
  use symeval_surroundings
  count = argument_count()
end

subroutine intrinsic_get_command_argument(number, value, length, status)
  use symeval_surroundings
  integer, intent(in) :: number
  character(*), intent(out), optional :: value
  integer, intent(out), optional :: length, status
  integer :: bytes, outcome, i
  bytes = 0
  outcome = merge(0, 42, number >= 0 .and. number <= argument_count())
  if (outcome == 0) then
    if (number /= last_number) last_length = argument_part(number, 0)
    last_number = number
    bytes = last_length
  end if
  if (present(value)) then
    if (len(value) < bytes) outcome = -1
    do i = 1, len(value)
      value(i:i) = merge(char(iand(argument_part(max(number, 0), i), 255)), ' ', i <= bytes)
    end do
  end if
  if (present(length)) length = bytes
  if (present(status)) status = outcome
end
