! A failed READ leaves its items undefined, and a routine with no body may write all that it is given.
integer function ignored_unsafe()
  integer :: n, status
  n = 0
  read (*, *, iostat=status) n
  ignored_unsafe = iand(n, 1) !~ uninitialised
end

integer function tested_safe()
  integer :: n, status
  read (*, *, iostat=status) n
  if (status /= 0) n = 0
  tested_safe = iand(n, 1)
end

integer function uncaught_safe()
  integer :: n
  read (*, *) n
  uncaught_safe = iand(n, 1)
end

integer function list_unsafe()
  integer :: a(3), i
  a = 0
  read (*, *, end=1) (a(i), i = 1, 2)
1 list_unsafe = iand(a(2), 1) !~ uninitialised
end

integer function list_safe()
  integer :: a(3), i
  a = 0
  read (*, *, end=1) (a(i), i = 1, 2)
1 list_safe = iand(a(3), 1)
end

integer function internal_unsafe()
  integer :: n, status
  character(2) :: text
  text = 'x'
  n = 0
  read (text, *, iostat=status) n
  internal_unsafe = iand(n, 1) !~ uninitialised
end

integer function counted_safe()
  integer :: n, a(2), i, status
  character(2) :: text
  text = 'x'
  read (text, *, iostat=status) n, (a(i), i = 1, n)
  counted_safe = status
end

integer function padded_safe()
  character(4) :: text
  read (*, '(a)', advance='no', eor=1) text
1 padded_safe = ichar(text(4:4))
end

integer function matrix_unsafe()
  interface
    subroutine fill(x)
      integer :: x(2, 3)
    end
  end interface
  integer :: a(2, 3)
  a = 1
  call fill(a)
  matrix_unsafe = 10/a(2, 3) !~ division-by-zero
end

integer function pointer_unsafe()
  type box
    integer, pointer :: content
  end type
  integer, target :: n
  type(box) :: b
  n = 1
  b%content => n
  call shake(b)
  pointer_unsafe = 10/n !~ division-by-zero
end

integer function pointer_safe()
  type box
    integer, pointer :: content
  end type
  integer, target :: n, other
  type(box) :: b
  n = 1
  b%content => other
  call shake(b)
  pointer_safe = 10/n
end
