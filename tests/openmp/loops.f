C     Each loop's comment has words from its directive or its reason.
      SUBROUTINE WIDE(N, A, X, S)
      INTEGER N, A(0:255), TEMPA, TEMPB, TEMPC, TEMPD, TEMPE, TEMPF
      INTEGER*8 S
      DOUBLE PRECISION X(0:255)
      COMMON /ALONE/ LAST
      DO 10 I = 1, N ! !$omp& reduction(+:s)
         TEMPA = A(I)
         TEMPB = TEMPA + 1
         TEMPC = TEMPB + 1
         TEMPD = TEMPC + 1
         TEMPE = TEMPD + 1
         TEMPF = TEMPE + 1
         S = S + TEMPF
   10 CONTINUE
      DO 20 I = 1, N ! private(j)
      DO 20 J = 0, 1 ! parallel do
         IF (A(2*I + J) .GT. 5) GO TO 20
         A(2*I + J) = I
   20 CONTINUE
      DO 30 I = 1, N ! lastprivate(an_integer_whose_name
         AN_INTEGER_WHOSE_NAME_IS_ABOUT_AS_LONG_AS_ONE_CAN_BE = A(I)
   30 CONTINUE
      IF (N .GT. 0) X(0) =
     &   AN_INTEGER_WHOSE_NAME_IS_ABOUT_AS_LONG_AS_ONE_CAN_BE
      DO 40 I = 1, N ! serial
         LAST = LAST + A(I)
   40 CONTINUE
      END
