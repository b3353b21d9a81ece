! Complex functions, the parts of a real, and bit counts. Each works in the widest kind.

elemental complex(8) function complex_sqrt(z) result(root)
  complex(8), intent(in) :: z
  real(8) :: x, y, t
  x = real(z)
  y = aimag(z)
  if (y == 0) then
    t = sqrt(abs(x))
    root = merge(cmplx(0, sign(t, y), 8), cmplx(t, y, 8), x < 0)
  else if (x == 0) then
    t = sqrt(0.5d0*abs(y))
    root = cmplx(t, sign(t, y), 8)
  else
    ! Scaling keeps the sum in range.
    if (max(abs(x), abs(y)) > huge(x)/4) then
      t = 2*sqrt(0.5d0*(hypot(x/4, y/4) + abs(x/4)))
    else
      t = sqrt(0.5d0*(hypot(x, y) + abs(x)))
    end if
    root = merge(cmplx(t, 0.5d0*(y/t), 8), cmplx(abs(0.5d0*(y/t)), sign(t, y), 8), x > 0)
  end if
end

elemental complex(8) function complex_exp(z)
  complex(8), intent(in) :: z
  complex_exp = cmplx(exp(z%re)*cos(z%im), exp(z%re)*sin(z%im), 8)
end

elemental complex(8) function complex_log(z)
  complex(8), intent(in) :: z
  complex_log = cmplx(log(abs(z)), atan2(z%im, z%re), 8)
end

elemental complex(8) function complex_sin(z)
  complex(8), intent(in) :: z
  complex_sin = cmplx(sin(z%re)*cosh(z%im), cos(z%re)*sinh(z%im), 8)
end

elemental complex(8) function complex_cos(z)
  complex(8), intent(in) :: z
  complex_cos = cmplx(cos(z%re)*cosh(z%im), -sin(z%re)*sinh(z%im), 8)
end

elemental complex(8) function complex_sinh(z)
  complex(8), intent(in) :: z
  complex_sinh = cmplx(sinh(z%re)*cos(z%im), cosh(z%re)*sin(z%im), 8)
end

elemental complex(8) function complex_cosh(z)
  complex(8), intent(in) :: z
  complex_cosh = cmplx(cosh(z%re)*cos(z%im), sinh(z%re)*sin(z%im), 8)
end

elemental complex(8) function complex_power(z, w)
  complex(8), intent(in) :: z, w
  if (z == 0 .and. w%re > 0) then
    complex_power = 0
  else
    complex_power = exp(w*log(z))
  end if
end

elemental integer function real_exponent(x) result(e)
  real(8), value :: x
  if (x == 0) then
    e = 0
  else if (.not. abs(x) <= huge(x)) then
    e = huge(e)
  else if (abs(x) < tiny(x)) then
    e = int(ibits(transfer(x*2d0**64, 0_8), 52, 11)) - 1022 - 64
  else
    e = int(ibits(transfer(x, 0_8), 52, 11)) - 1022
  end if
end

! Steps down stop 53 bits short of the subnormals, so that only the last step rounds.
elemental real(8) function real_scale(x, i) result(y)
  real(8), value :: x
  integer(8), value :: i
  integer(8) :: left
  integer :: step
  y = x
  left = i
  do step = 1, 2
    if (left > 1023) then
      y = y*2d0**1023
      left = left - 1023
    else if (left < -1022) then
      y = y*2d0**(-969)
      left = left + 969
    end if
  end do
  y = y*transfer(shiftl(max(min(left, 1023_8), -1022_8) + 1023, 52), y)
end

elemental real(8) function real_fraction(x)
  real(8), value :: x
  real_fraction = merge(scale(x, -exponent(x)), x - x, abs(x) <= huge(x))
end

elemental real(8) function real_set_exponent(x, i)
  real(8), value :: x
  integer(8), value :: i
  real_set_exponent = scale(fraction(x), i)
end

elemental real(8) function real_spacing(x, bits, lowest)
  real(8), value :: x
  integer, value :: bits, lowest
  real_spacing = scale(1d0, merge(lowest - 1, max(exponent(x) - bits, lowest - 1), x == 0)) + (x - x)
end

elemental real(8) function real_rrspacing(x, bits, lowest)
  real(8), value :: x
  integer, value :: bits, lowest
  real_rrspacing = scale(abs(fraction(x)), bits)
end

elemental real(8) function real_nearest(x, s, bits, lowest) result(next)
  real(8), value :: x, s
  integer, value :: bits, lowest
  integer :: step
  step = merge(1, -1, (s > 0) .eqv. (x > 0))
  if (x == 0) then
    next = sign(scale(1d0, lowest - bits), s)
  else if (isnan(x) .or. (abs(x) > huge(x) .and. step > 0)) then
    next = x
  else if (bits == digits(x)) then
    next = transfer(transfer(x, 0_8) + step, 0d0)
  else
    next = transfer(transfer(real(x), 0) + step, 0.0)
  end if
end

elemental integer function bits_popcnt(i, width) result(ones)
  integer(8), value :: i
  integer, value :: width
  integer :: bit
  ones = 0
  do bit = 0, width - 1
    ones = ones + int(ibits(i, bit, 1))
  end do
end

elemental integer function bits_poppar(i, width)
  integer(8), value :: i
  integer, value :: width
  bits_poppar = iand(popcnt(ibits(i, 0, width)), 1)
end

elemental integer function bits_leadz(i, width) result(zeros)
  integer(8), value :: i
  integer, value :: width
  integer :: bit
  zeros = width
  do bit = 0, width - 1
    zeros = merge(width - 1 - bit, zeros, btest(i, bit))
  end do
end

elemental integer function bits_trailz(i, width) result(zeros)
  integer(8), value :: i
  integer, value :: width
  integer :: bit
  zeros = width
  do bit = width - 1, 0, -1
    zeros = merge(bit, zeros, btest(i, bit))
  end do
end

