program intrinsics
  implicit none
  integer :: i, k, bits
  integer(8) :: wide
  real :: x, values(6) = [-2.5, -0.3, 0.0, 0.5, 3.5, 1e-40]
  real(8) :: d
  complex :: z
  character(8) :: word, words(2)
  do i = 1, size(values)
    x = values(i)
    d = x
    print *, nint(x), floor(x), ceiling(x), int(x), aint(x), anint(d), sign(2.0, x), dim(x, 0.25)
    print *, mod(x, 2.0), modulo(x, 2.0), modulo(d, -2d0), max(x, 0.1, -x), x**2, d**i, (d + 1)**(-i)
    print *, exponent(x), fraction(x), spacing(x), spacing(d), nearest(x, 1.0), nearest(d, -1d0), scale(x, i)
    print '(8f12.5)', exp(x), sin(x), atan2(x, 1.0), tanh(d), log(d + 3), hypot(x, x), erf(x), 2.0**x
    z = cmplx(x, 0.5 - 0.25*i)
    print '(8f12.4)', sqrt(z), exp(z), log(z), sin(z), cos(z), z**i, z**(-2), (z + 4)**(0.5, 0.25), abs(z), conjg(z)/(z + 1), z%im
  end do
  do k = -7, 7, 3
    wide = k
    print *, mod(k, 3), modulo(k, 3), modulo(k, -3), k/2, abs(k), sign(k, -k), dim(k, 1), k**3, k**(-1), 2**abs(k)
    print *, ishft(k, k), shiftr(k, 32), shifta(wide, 2), shiftl(k, 29), ishftc(k, k), ishftc(k, 1, 4), not(k)
    print *, iand(k, 6), ior(k, int(z'f0')), ieor(k, 1), ibits(k, 1, 3), ibset(k, 31), ibclr(k, 0), btest(k, 2)
    print *, popcnt(k), leadz(wide), trailz(k), poppar(k)
    bits = 0
    call mvbits(k, 0, 4, bits, 8)
    print *, bits
  end do
  word = '  a b'
  words = [character(8) :: 'left', 'right']
  print *, '['//adjustl(word)//']['//adjustr(word)//']', len_trim(word), trim(word)//'|', len_trim(words)
  print *, index(word, 'b'), index(word, ' ', back=.true.), index(word, ''), scan(word, 'ba'), verify(word, ' a')
  print *, word < 'a', word == '  a b ', lge(words, 'm'), iachar(word(3:3)), achar(66)//char(67), words(:)(2:3)//'!'
  word(2:) = word(:6)
  select case (trim(words(2)))
  case ('a':'m')
    print *, 'early'
  case ('right', 'wrong')
    print *, word, shout(words(1))
  end select
  print *, tiny(x), huge(d), epsilon(x), digits(d), range(k), precision(d), kind(z), bit_size(wide), storage_size(z)
contains
  function shout(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1) :: shout
    shout = trim(text)//'!'
  end function
end program
