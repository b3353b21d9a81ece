module rules
  private :: bump, keep, copy_unsafe, copy_safe, raised
  integer, private :: level
contains
  subroutine last_step_unsafe(n)
    if (n < huge(n) - 2) return
    do i = n - 1, n !~ overflow
    end do
  end
  subroutine last_step_safe(n)
    if (n < huge(n) - 2) return
    do i = n - 2, n - 1
    end do
  end
  subroutine downwards_unsafe(n)
    integer(1) :: i, n
    do i = -120_1, n, -3_1 !~ overflow
    end do
  end
  subroutine downwards_safe(n)
    integer(1) :: i, n
    do i = -120_1, max(n, -125_1), -3_1
    end do
  end

  subroutine bump(i, n)
    if (i == n) i = 9
  end
  subroutine keep(i, n)
    if (i == n) i = n
  end
  subroutine variable_unsafe(n)
    do i = 1, 3 !~ bounds
      call bump(i, n)
    end do
  end
  subroutine variable_safe(n)
    real :: a(3)
    do i = 1, 3
      call keep(i, n)
      call elsewhere(i)
      a(i) = 0
    end do
  end

  subroutine bits_unsafe(i, k)
    if (k < 0 .or. k > 32) return
    if (i == 1) i = ibset(i, k) !~ shift
    if (i == 2) i = ibclr(i, k) !~ shift
    if (i == 3) i = merge(1, 0, btest(i, k)) !~ shift
    if (i == 4) i = ibits(i, 1, k) !~ shift
    if (i == 5) i = ishftc(i, 0, k) !~ shift
    if (i == 6) i = ishftc(i, k, 31) !~ shift
    if (i == 7) call mvbits(k, 0, 2, i, k) !~ shift
  end
  subroutine bits_safe(i, k)
    integer, parameter :: field = ibits(29, 2, 3)
    if (field /= 7) error stop
    if (k < 1 .or. k > 31) return
    if (btest(i, k)) i = ibclr(ibset(i, k - 1), k)
    i = ishftc(ibits(i, 1, k), -k, k + 1)
    call mvbits(k, 0, 1, i, k)
  end

  subroutine copy_unsafe(from, to)
    real :: from(*), to(*)
    to(2) = from(1) + from(2) !~ bounds unknown
  end
  subroutine copy_safe(from, to, spare)
    real :: from(*), to(*), spare(*)
    to(1) = from(1) + from(2)
  end
  subroutine assumed_size(w)
    real :: w(4)
    call copy_safe(w, w(3), w(3))
    call copy_unsafe(w(2), w)
  end

  integer function raised()
    level = 1 !~ unknown
    raised = 1
  end
  integer function order_unsafe()
    level = 0 !~ unknown
    order_unsafe = 6 / (level + raised() - 2) !~ unknown
  end
  integer function order_safe()
    level = raised()
    order_safe = 6 / (level - 2)
  end
end
