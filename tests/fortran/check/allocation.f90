subroutine use_unsafe(k)
  real, allocatable :: a(:)
  if (k > 0) allocate (a(3))
  a(1) = 0 !~ null
end
subroutine use_safe(k)
  real, allocatable :: a(:)
  if (k > 0) allocate (a(k))
  if (allocated(a)) a(k) = 0
end

subroutine twice_unsafe(k)
  real, allocatable :: a(:)
  allocate (a(1))
  if (k == 3) allocate (a(2)) !~ bad-free unknown
  if (k == 4) deallocate (a)
  deallocate (a) !~ bad-free
end

subroutine dangling_unsafe(k)
  integer, pointer :: p, q
  allocate (p)
  q => p
  deallocate (p)
  if (k > 0) q = 1 !~ use-after-free
end

subroutine leak_unsafe(k)
  integer, pointer :: p(:)
  allocate (p(2)) !~ leak
  if (k > 0) deallocate (p)
end

subroutine owner_safe(k)
  type box
    integer, allocatable :: items(:)
  end type
  type(box) :: a, b
  a%items = [k, 2]
  b = a
  if (k > 0) return
  b = box([1])
end

subroutine dummy_unsafe(a)
  integer, allocatable :: a(:)
  if (allocated(a)) a(1) = 0 !~ bounds
end
subroutine dummy_safe(a)
  integer, allocatable :: a(:)
  if (.not. allocated(a)) return
  if (lbound(a, 1) <= ubound(a, 1)) a(lbound(a, 1)) = 0
end

module shared
  type holder
    real, pointer :: values(:)
  end type
  type(holder) :: held
contains
  subroutine component_safe()
    if (.not. associated(held%values)) return
    if (size(held%values) > 0) held%values(ubound(held%values, 1)) = 0
  end
end
