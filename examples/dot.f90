! A dot product, unrolled by hand.
double precision function dot(n, x, y)
  integer :: n, i, rest
  double precision :: x(*), y(*)
  dot = 0
  if (n <= 0) return
  rest = mod(n, 3)
  do i = 1, rest
    dot = dot + x(i) * y(i)
  end do
  do i = rest + 1, n, 3
    dot = dot + x(i) * y(i) + x(i + 1) * y(i + 1) + x(i + 2) * y(i + 2)
  end do
end function
