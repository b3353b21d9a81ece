#define SQUARE(x) ((x)*(x))
#define SIZE 3
/* A C comment,
   over two lines. */
program macros
#if defined(SIZE) && SIZE*2 > 5 && !defined MISSING
  print *, SQUARE(SQUARE(SIZE + 1)), 'SIZE', __LINE__
#  ifdef MISSING
#    error not here
#  endif
#elif 1
  print *, 'second'
#else
  print *, 'third'
#endif
#undef SIZE
  print *, SIZE([1, 2]), 'con&
    &tinued', &
    ! A comment between the lines.
    4
end
