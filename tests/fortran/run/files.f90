program files
  implicit none
  integer :: unit, status, i, k(4), next
  real :: x(3)
  complex :: z
  logical :: flag, exists
  character(20) :: line, lines(2)
  character(3) :: piece
  print '(i5.3, sp, i4, ss, i2, i0, 1x, z4, b5, o4, l3, a3, a6)', 7, 8, 123, -45, 255, 5, 8, .true., 'hello', 'hi'
  print '(t10, a, tl6, a, tr3, a, 2(1x, i1), :, " never")', 'x', 'y', 'z', 1, 2
  print '("head", 2(i2, "-")/(3i3))', (i, i = 1, 7)
  print '(*(g0, :, ","))', 1, 2.5, 1d-9, 'text', .false.
  print *, 1_1, 2_2, 3_8, (1.5, -2), (1d10, 1d-10), 1e10, 'a', 'b', .true., 0.0, 123456.789d0
  write (*, '(a)', advance='no') 'no '
  write (*, '(a)') 'break'
  print *
  print '(i2, $)', 1, 2
  print 20
20 format('one' 'two')
  write (lines, '(i3, f6.1)') 12, 3.25, 45, -6.5
  read (lines, '(i3, f6.0)') k(1), x(1), k(2), x(2)
  line = '1 2 1234 1.5e1,7'
  read (line, '(bz, i3, bn, i2, f4.2, f8.0, i3)') k(3), k(4), x(3), x(1), i
  print *, lines, k, x, i
  line = '2*9,,4 / 5'
  read (line, *) k, x
  line = "(1,2) t 'it''s' x"
  read (line, *) z, flag, lines
  print *, k, x, z, flag, lines
  read (line, *, iostat=status) i
  print *, status > 0
  open (newunit=unit, file='text.txt', status='replace')
  write (unit, '(a)') 'first', 'second line', '3'
  backspace (unit)
  read (unit, *) i
  read (unit, *, end=10) i
  print *, 'not reached'
10 rewind (unit)
  do
    read (unit, '(a)', advance='no', iostat=status, size=next) piece
    if (is_iostat_end(status)) exit
    print *, piece, next, status
  end do
  close (unit, status='delete')
  inquire (file='text.txt', exist=exists)
  open (9, file='text.txt', status='old', iostat=status)
  print *, i, exists, status /= 0
  open (10, status='scratch', form='unformatted')
  write (10) k, z
  write (10) x
  backspace 10
  backspace 10
  read (10) i
  read (10) x(3), x(2)
  open (11, status='scratch', access='direct', recl=8)
  write (11, rec=3) 30, 31
  write (11, rec=1) 10
  read (11, rec=3) k(1:2)
  inquire (11, nextrec=next, form=line, opened=flag)
  open (12, status='scratch', access='stream')
  write (12) 'abcdef'
  read (12, pos=3) piece
  print *, i, x, k, next, line, flag, piece
  read (*, *) i
end program
