! Each loop's line says its verdict: the clauses if it is parallel, or the element and distance if it is serial.
subroutine columns(m, n, lda, a, x)
  integer :: m, n, lda, i, j
  real :: a(lda, *), x(*), t
  do j = 1, n ! parallel private(i, t)
    t = x(j)
    do i = 1, m ! parallel
      a(i, j) = a(i, j)*t
    end do
  end do
  do j = 2, n ! serial flow a(1,2) 1
    do i = 1, m ! parallel
      a(i, j) = a(i, j - 1)
    end do
  end do
  do j = 1, n ! parallel
    a(1:m, j) = 2*a(1:m, j)
  end do
end subroutine

subroutine cube(l, m, n, a)
  integer :: l, m, n, i, j, k
  real :: a(l, m, n)
  do k = 1, n ! parallel private(i, j)
    do j = m, 2, -1 ! serial anti
      do i = 1, l, 2 ! parallel
        a(i, j, k) = a(i, j - 1, k)
      end do
    end do
  end do
end subroutine

subroutine strides(n, x, y, step, other)
  integer :: n, step, other, i, at
  real :: x(*), y(*)
  if (step == 0) return
  at = 1
  do i = 1, n ! parallel linear(at:step)
    y(at) = x(i)
    at = at + step
  end do
  at = 1
  do i = 1, n ! serial output y(1)
    y(at) = x(i)
    at = at + other
  end do
end subroutine

subroutine gather(n, a, b, total, most)
  integer :: n, b(n), i
  real :: a(:), total, most
  do i = 1, n ! parallel reduction(+:total) reduction(max:most)
    total = total + a(b(i))
    most = max(most, abs(a(i)))
  end do
  do i = 1, n ! serial flow
    a(b(i)) = a(b(i)) + 1
  end do
end subroutine

subroutine through_calls(n, a)
  integer :: n, i
  real :: a(n + 1), t
  do i = 1, n ! parallel private(t)
    call fetch(a, i, t)
    a(i) = t + 1
  end do
  do i = 1, n ! serial anti a(2) 1
    call fetch(a, i + 1, t)
    a(i) = t
  end do
  do i = 1, n ! serial output
    print *, a(i)
  end do
end subroutine

subroutine fetch(a, i, t)
  integer :: i
  real :: a(*), t
  t = a(i)
end subroutine

subroutine in_common()
  integer :: n, i
  real :: a(100), b(100)
  common /shared/ n, a, b
  do i = 1, n ! parallel
    a(i) = b(i + 1)
  end do
  do i = 1, n ! serial anti
    b(i) = b(i + 1)
  end do
end subroutine
