module callees
  private
  public :: short_unsafe, short_safe, alias_unsafe, alias_safe, absent_unsafe, absent_safe, constant_unsafe
contains
  subroutine first(n, v)
    real :: v(n)
    if (n > 0) v(1) = 0
  end
  subroutine short_unsafe(n)
    real :: w(4)
    if (n <= 4) call first(n, w(2)) !~ bounds
  end
  subroutine short_safe(n)
    real :: w(4)
    if (n <= 3) call first(n, w(2))
  end

  subroutine move(from, to)
    to = from !~ bounds
  end
  subroutine move_apart(from, to)
    to = from
  end
  subroutine alias_unsafe(w, i)
    real :: w(3)
    if (i >= 1 .and. i <= 3) call move(w(i), w(2))
  end
  subroutine alias_safe(w, i)
    real :: w(3)
    if (i == 1 .or. i == 3) call move_apart(w(i), w(2))
  end

  subroutine absent_unsafe(k, limit)
    integer, optional :: limit
    k = limit !~ null
  end
  subroutine absent_safe(k, limit)
    integer, optional :: limit
    if (present(limit)) k = limit
  end

  subroutine reset(k)
    k = 0 !~ bounds
  end
  subroutine constant_unsafe()
    call reset(1)
  end
end
