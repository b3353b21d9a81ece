! flags: --assume n>=0.and.N<=100
subroutine stop_unsafe(n)
  if (n == 42) error stop 'unlucky' !~ assertion
end
subroutine stop_safe(n)
  if (n < 0) error stop
  if (n == 42) stop
  !$symeval assert (n*n <= 10000 .and. n /= 42)
end

subroutine shared_unsafe()
  common /state/ level, k
  !$symeval assert (k /= 5) !~ assertion
end

subroutine overflow_unsafe(i, j)
  integer(2) :: short
  j = i + 1 !~ overflow
  short = i !~ conversion
  j = ishft(1, i) !~ shift
end

subroutine read_unsafe()
  integer :: a(10)
  read (*, *, end=9) i
  if (i >= 0 .and. i <= 10) a(i) = 0 !~ bounds
  return
9 error stop !~ assertion
end
subroutine read_safe()
  integer :: a(10)
  read (*, *, iostat=istat) i
  if (istat /= 0) return
  if (i >= 1 .and. i <= 10) a(i) = 0
end

subroutine internal_safe()
  character(4) :: text
  write (text, '(i4)') 37
  read (text, *) i
  !$symeval assert (i == 37)
end

subroutine refused(k)
  real(16) :: wide
  if (k > 0) wide = 1 !~ unknown
  !$symeval assert (k <= 0) !~ unknown
end
