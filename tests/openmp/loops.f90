! Each loop's comment has words from its directive, from the reason that it has none, or its verdict.
module totals
  integer :: total = 0, gain = 1
  !$omp threadprivate(gain)
contains
  pure subroutine doubled(n, a)
    integer, intent(in) :: n
    integer, intent(inout) :: a(n)
    do i = 1, n ! pure procedure
      a(i) = 2*a(i)
    end do
  end subroutine
  subroutine counted(n, a, count)
    integer :: n, a(n)
    integer, optional :: count
    do i = 1, n ! may be absent
      if (present(count)) count = count + a(i)
    end do
  end subroutine
end module

subroutine names(n, a, x, s)
  use totals, only: mine => total, gain
  integer :: n, a(0:255), i
  real(8) :: x(0:255)
  integer(8) :: s
  integer :: bits, base, above
  equivalence (t, bits)
  namelist /group/ listed
  above(k) = base + k
  do i = 1, n ! reduction(+:mine)
    mine = mine + a(i)
  end do
  associate (q => s)
    do i = 1, n ! associate name
      q = q + a(i)
    end do
  end associate
  do i = 1, n ! shares its storage
    t = a(i)
    a(i) = bits/1000
  end do
  do i = 1, n ! in a NAMELIST
    listed = a(i)
    a(i) = listed + 1
  end do
  do i = 1, n ! statement function
    base = a(i)
    a(i) = above(2)
  end do
  do i = 1, n ! saved or module variables
    block
      integer, save :: kept
      kept = a(i)
      a(i) = kept + 1
    end block
  end do
  gain = 5
  do i = 1, n ! its own `gain`
    a(i) = a(i) + gain
  end do
  s = s + mine
end subroutine

subroutine last_values(n, a, x, s)
  integer :: n, a(0:255), i
  real(8) :: x(0:255)
  integer(8) :: s
  last = 42
  do i = 1, n ! firstprivate(last) lastprivate(last)
    last = a(i)
    a(i) = last + 1
  end do
  do j = 0, n - 100 ! unset if there is no iteration
    a(j) = 3
  end do
  do k = 1, 9, 2 ! do lastprivate(k)
    a(k) = a(k) + 3
  end do
  m = 1
  do i = 1, n ! inner counter `m`
    if (i == 1) then
      do m = 2, 5 ! do lastprivate(m)
        x(m) = 1
      end do
    end if
  end do
  l = n
  do i = 1, l ! heading uses it
    l = a(i)
    a(i) = l + 1
  end do
  s = last + 3*j + 5*k + 7*m
end subroutine

subroutine constructs(n, a, x, s)
  integer :: n, a(0:255), i
  real(8) :: x(0:255)
  integer(8) :: s
  do concurrent (i = 1:n) ! plain counted loop
    do j = 0, 1 ! DO CONCURRENT
      a(2*i + j) = a(2*i + j) + 1
    end do
  end do
  outer: do i = 1, n ! parallel do
    if (a(i) > 5) cycle outer
    a(i) = a(i) + 1
  end do outer
  do i = 1, n ! no jump
    if (.false.) exit
    a(i) = a(i) + 1
  end do
  if (n > 1) go to 10
  s = 1
10 do i = 1, n ! its label
    a(i) = a(i) + 1
  end do
end subroutine

subroutine reductions(n, a, x, s)
  integer :: n, a(0:255), i
  real(8) :: x(0:255)
  integer(8) :: s
  complex :: z
  real(8) :: most
  z = (1, 2)
  do i = 1, n ! reduction(+:z)
    z = z + cmplx(a(i), i)
  end do
  most = 0
  do i = 1, n ! reduction(max:most)
    most = max(dble(a(i)), most)
  end do
  do i = 1, n ! a NaN would replace
    most = merge(most, x(i), most > x(i))
  end do
  do i = 1, n ! serial
    z = z + cmplx(i, a(i))
    x(i) = aimag(z)
  end do
  s = real(z) + merge(1, 0, most > 3)
end subroutine

subroutine hidden_operator(n, a, x, s)
  integer :: n, a(0:255), i
  real(8) :: x(0:255)
  integer(8) :: s
  max = 0
  do i = 1, n ! is hidden here
    if (a(i) > max) max = a(i)
  end do
  s = max
end subroutine

subroutine long_names(n, a, x, s)
  integer :: n, a(0:255), i
  real(8) :: x(0:255)
  integer(8) :: s
  do i = 1, n ! &
    long_temporary_whose_name_is_about_as_long_as_one_can_be_one = a(i)
    long_temporary_whose_name_is_about_as_long_as_one_can_be_two = long_temporary_whose_name_is_about_as_long_as_one_can_be_one
    s = s + long_temporary_whose_name_is_about_as_long_as_one_can_be_two
  end do
end subroutine
