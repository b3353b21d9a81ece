! Routines in the manner of the BLAS. Each comes after the lines that its specification must have.

!> for all i in 1:n:  x(i) = y(i)
!> for all i in 1:n:  y(i) = x(i)
subroutine exchange(n, x, y)
  integer :: n, i, rest
  double precision :: x(*), y(*), kept
  if (n <= 0) return
  rest = mod(n, 2)
  if (rest /= 0) then
    do i = 1, rest
      kept = x(i); x(i) = y(i); y(i) = kept
    end do
    if (n < 2) return
  end if
  do i = rest + 1, n, 2
    kept = x(i); x(i) = y(i); y(i) = kept
    kept = x(i + 1); x(i + 1) = y(i + 1); y(i + 1) = kept
  end do
end subroutine

!> for all i in 1:n:  y(i) = y(i) + scale * x(i)
subroutine add_scaled(n, scale, x, y)
  integer :: n, i
  double precision :: scale, x(*), y(*)
  if (n <= 0 .or. scale == 0) return
  do i = 1, mod(n, 3)
    y(i) = y(i) + scale * x(i)
  end do
  do i = mod(n, 3) + 1, n, 3
    y(i) = y(i) + scale * x(i)
    y(i + 1) = y(i + 1) + scale * x(i + 1)
    y(i + 2) = y(i + 2) + scale * x(i + 2)
  end do
end subroutine

!> result = argmax(abs(x(i)) for i in 1:n)
integer function largest(n, x)
  integer :: n, i
  double precision :: x(*), best
  largest = 0
  if (n < 1) return
  largest = 1
  best = abs(x(1))
  do i = 2, n
    if (abs(x(i)) > best) then
      largest = i
      best = abs(x(i))
    end if
  end do
end function

!> for all i in 1:m:  y(i) = y(i) + sum(a(i,j) * x(j) for j in 1:n)
subroutine by_columns(m, n, a, lda, x, y)
  integer :: m, n, lda, i, j
  double precision :: a(lda, *), x(*), y(*)
  if (lda < max(1, m)) return
  do j = 1, n
    do i = 1, m
      y(i) = y(i) + x(j) * a(i, j)
    end do
  end do
end subroutine

!> result = sum(stdin(i) for i in 1:length(stdin) if stdin(i) > 0)
integer function credits()
  integer :: x
  credits = 0
1 read (*, *, end=2) x
  if (x > 0) credits = credits + x
  goto 1
2 return
end function

!> result = product(i for i in 2:n)
recursive integer function factorial(n) result(r)
  integer, intent(in) :: n
  r = 1
  if (n > 1) r = n * factorial(n - 1)
end function
