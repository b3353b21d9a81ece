subroutine corner_unsafe(a, lda, i)
  real :: a(lda, *)
  if (i >= 1 .and. i <= 9 .and. lda >= 8) a(i, 1) = 0 !~ bounds
end
subroutine corner_safe(a, lda, i)
  real :: a(lda, *)
  if (i >= 1 .and. i <= lda) a(i, 1) = 0
end

subroutine last_unsafe(x)
  real :: x(:)
  x(size(x)) = 0 !~ bounds
end
subroutine last_safe(x)
  real :: x(0:)
  if (size(x) > 0) x(size(x) - 1) = 0
end

subroutine section_unsafe(n)
  integer :: a(5)
  if (n <= 6) a(2:n) = 0 !~ bounds
end
subroutine section_safe(n)
  integer :: a(5)
  if (n <= 5) a(2:n) = 0
end

subroutine conform_unsafe(x, y)
  real :: x(:), y(:)
  x = y !~ bounds
end
subroutine conform_safe(x, y)
  real :: x(:), y(:)
  if (size(x) == size(y)) x = y
end

subroutine initial_unsafe(s, c)
  character :: s*(*), c
  c = s(1:1) !~ bounds
end
subroutine initial_safe(s, c)
  character :: s*(*), c
  c = s(1:min(1, len(s)))
end

subroutine step_unsafe(k)
  do i = 1, 0, max(k, 0) !~ division-by-zero unknown
  end do
end
subroutine step_safe(k)
  do i = 1, 0, max(k, 1)
  end do
end

subroutine guard_unsafe(a, i)
  integer :: a(3)
  if (i < 1) return
  ! Fortran may evaluate both sides.
  if (i <= 3 .and. a(i) > 0) return !~ bounds
end

integer function this_month()
  integer :: now(8), names(12), short(11)
  call date_and_time(values=now)
  names = 1
  short = 1
  this_month = names(now(2))
  this_month = short(now(2)) !~ bounds
end function

subroutine options()
  character(2) :: text
  integer :: seen(3), length, status
  if (command_argument_count() < 1 .or. iargc() > 3) return
  seen(command_argument_count()) = 1
  call get_command_argument(1, length=length)
  call get_command_argument(1, text, status=status)
  if (length <= 2 .and. status /= 0) error stop
  if (text == '-x') seen(length + 2) = 1 !~ bounds unknown
end subroutine
