program arrays
  implicit none
  integer, parameter :: primes(0:4) = [2, 3, 5, 7, 11], square(2, 2) = reshape([1, 2, 3, 4], [2, 2])
  integer :: a(6), m(3, 4), i, j, n, order(3)
  real :: x(-2:2)
  logical :: odd(6)
  n = 3
  a = [(i*i, i = 1, 6)]
  m = reshape([((10*i + j, i = 1, n), j = 1, 4)], shape(m))
  x = [real :: 1, -2, 3.5, -4, 0]
  print *, a(6:1:-2), a(4:3), primes(n), primes(1:n), lbound(primes), square(:, 2)
  a(2:6) = a(1:5)
  print *, a
  a = a(6:1:-1) + a(1)
  print *, a
  order = [3, 1, 2]
  a(order) = a(1:3)
  print *, a, m(order, 2), m(2, order)
  print *, sum(m), sum(m, 1), sum(m, dim=2, mask=m > 21), product(a(1:2)), maxval(x), minval(m, 2)
  print *, maxloc(m), minloc(x), maxloc(x, 1, x < 3), findloc(a, a(2), back=.true.), maxloc(m, dim=2)
  print *, maxval(a(2:1)), minval(x, x > 9), minloc(a(2:1))
  odd = mod(a, 2) == 1
  print *, count(odd), any(odd), all(odd), any(m > 33, 1), pack(a, odd), unpack([7, 8, 9, 1, 2, 3], odd, 0)
  print *, size(m), size(m, n - 1), shape(m(:, 2:3)), lbound(x), ubound(x), ubound(x(:)), lbound(m, 2)
  print *, transpose(m), matmul(square, square), matmul(order, m), matmul(m, a(1:4)), dot_product(order, order)
  print *, spread(order, 1, 2), cshift(a, 2), cshift(m, -1, 2), eoshift(a, -2), eoshift(order, 1, 9)
  print *, reshape(order, [2, 3], pad=[0, -1], order=[2, 1]), merge(a, -a, odd), norm2([3.0, 4.0]), pack(order, order > 1, a)
  where (x > 0)
    x = 1/x
  elsewhere (x < -3)
    x = sum(x)
  elsewhere
    where (x /= 0) x = -x
  end where
  print *, x
  forall (i = 1:3, j = 1:3, i /= j) m(i, j) = m(j, i)
  forall (i = 2:6)
    a(i) = a(i - 1)
  end forall
  do concurrent (i = 1:3, j = 1:2, i > j)
    if (i == 3 .and. j == 1) cycle
    m(i, j) = 0
  end do
  print *, m, a
  call halve(m(2, :))
  call halve(a(1:6:5))
  call fill(m(1:2, 3:4), 4)
  call fill(m(2, 1), 2)
  call swap(a(1:3), order)
  print *, m, a, order, cube(order), ramp(n), size(ramp(0)), transfer(1.0, 0), transfer('abcdefgh', [0])
  associate (row => m(1, :), total => sum(a), doubled => 2*order)
    row = row(4:1:-1)
    print *, row(1), total, doubled(2), size(doubled)
  end associate
  block
    integer :: work(n, n)
    work = 1
    work(:, 2) = order
    print *, work
  end block
contains
  subroutine halve(v)
    integer, intent(inout) :: v(0:)
    v = v/2 + ubound(v, 1)
  end subroutine
  subroutine fill(v, count)
    integer, intent(in) :: count
    integer, intent(out) :: v(count)
    v = [(-i, i = 1, count)]
  end subroutine
  elemental subroutine swap(p, q)
    integer, intent(inout) :: p, q
    integer :: t
    t = p; p = q; q = t
  end subroutine
  elemental integer function cube(k)
    integer, intent(in) :: k
    cube = k**3
  end function
  function ramp(k)
    integer, intent(in) :: k
    real :: ramp(k)
    ramp = [(0.5*j, j = 1, k)]
  end function
end program
