function total_unsafe(k)
  if (k > 0) s = 1
  total_unsafe = s !~ uninitialised
end
function total_safe(k)
  s = 0
  if (k > 0) s = 1
  total_safe = s
end

function result_unsafe(k)
  if (k > 0) result_unsafe = 1
end !~ uninitialised

subroutine output_unsafe(x, y)
  real, intent(out) :: y
  y = y + x !~ uninitialised
end

subroutine maybe(k, y)
  real, intent(out) :: y
  if (k > 0) y = 1
end
subroutine caller_unsafe(k, x)
  y = 0
  call maybe(k, y)
  x = y !~ uninitialised
end
subroutine caller_safe(k, x)
  call maybe(k, y)
  if (k > 0) x = y
end

subroutine written_unsafe(k)
  integer :: a(3)
  a(1:2) = k
  print *, a !~ uninitialised
end
subroutine written_safe(k)
  integer :: a(3)
  a(1:2) = k
  print *, a(:2)
end

! What DATA sets and nothing changes is a constant. Anything else that is saved is an input.
subroutine data_safe(k)
  data two /2/
  k = 7/int(two)
end
subroutine data_unsafe(k)
  data n /2/
  k = 7/n !~ division-by-zero
  n = k
end
