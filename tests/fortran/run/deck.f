C     The habits of an old card deck.                                   DECK0010
      PROGRAM DECK                                                      DECK0020
      IMPLICIT DOUBLE PRECISION (D), LOGICAL (L)
      REAL*8 WIDE
      INTEGER*2 SHORT
      COMPLEX*16 Z
      CHARACTER*5 WORD, NAMES(3)*4, PAD
      DIMENSION M(2,0:2), FLAT(6), IFLAT(6)
      EQUIVALENCE (M(1,0), IFLAT(1)), (FLAT(2), SECOND)
      COMMON /SHARED/ KOUNT, DTOTAL /TEXT/ WORD // BLANK(2)
      EXTERNAL TWICE
      INTRINSIC SQRT, IABS
      PARAMETER (N = 3, HALF = 1.0/2)
      DATA NAMES /'ONE', 2*'MANY'/, (FLAT(I), I = 1, 5, 2) /3*-1.5/
      DATA IHOLL /4HAB D/
      AREA(R) = 3.0 * R ** 2 + HALF
      RING(R, S) = AREA(R) - AREA(S)
      D O 1 0 I = 1 , 2
      DO 10 J = 0, 2
         IF (I + J .EQ. 3) M(I,J) = -1
         IF (I + J .EQ. 3) GO TO 10
         M(I,J) = 10 * I
     &          + J
   10 CONTINUE
      DO 20 I = 1.5
      SECOND = DO20I
	WRITE (6, 900) IFLAT, FLAT(1), FLAT(2), RING(2.0, 1.0), I, J
  900 FORMAT (1X, 6I4/5H REAL, 3F7.2,
	1 2I2)
      DO 30 K = 4, 0, -1
         GO TO (31, 32, 33), K
         PRINT *, 'NO BRANCH', K
         GO TO 30
   31    IF (K - 1) 33, 32, 33
   32    PRINT *, 'ONE OR TWO', K
         GO TO 30
   33    ASSIGN 34 TO JUMP
         GO TO JUMP, (30, 34)
   34    ASSIGN 901 TO IFORM
         WRITE (*, IFORM) NAMES(K), IHOLL
   30 CONTINUE
  901 FORMAT (A, '''', A4)
      DO 40 X = 0.5, 1.6, 0.5
   40
     +PRINT *, X
      DO 50 K = -1, 1
         CALL SORT(K, *51, *52)
         PRINT *, 'ZERO'
         GO TO 50
   51    PRINT *, 'BELOW'
         GO TO 50
   52    PRINT *, 'ABOVE'
   50 CONTINUE
      CALL ADD(2.5D0)
      CALL ADD(1.0D0)
      CALL REPORT
      PRINT *, APPLY(TWICE, 4.0), APPLY(SQRT, 16.0), ITHIRD(9), WHOLE(3)
      PRINT *, PAD('AB') // '|', WORD(2:3), LLT('A', 'AB')
      Z = (1.0D0, -2.0D0) ** 3 / DCMPLX(0.5D0, 4)
      WIDE = 2 ** (-1) + 2.0 ** (-2) + MOD(-7, N) + ISIGN(3, -1)
      SHORT = 300
      LFLAG = .NOT. 1.LT.2 .OR. 1.E0.EQ.1. .NEQV. .FALSE.
      PRINT *, Z, WIDE, SHORT, LFLAG, AMAX0(1, 7), MIN1(2.5, 3.5)
      STOP 3
      END
      SUBROUTINE SORT(K, *, *)
      IF (K .NE. 0) RETURN (K + 3) / 2
      END
      SUBROUTINE ADD(D)
      DOUBLE PRECISION D, SUM
      COMMON /SHARED/ N, SUM
      SAVE CALLS
      DATA CALLS /0.0/
      N = N + 1
      SUM = SUM + D
      ENTRY REPORT
      CALLS = CALLS + 1
      PRINT *, N, SUM, CALLS
      END
      FUNCTION ITHIRD(I)
      ITHIRD = I / 3
      RETURN
      ENTRY WHOLE(I)
      WHOLE = I
      END
      FUNCTION APPLY(F, X)
      APPLY = F(X)
      END
      FUNCTION TWICE(X)
      TWICE = 2 * X
      END
      CHARACTER*(*) FUNCTION PAD(S)
      CHARACTER*(*) S
      PAD = S // '.'
      END
      BLOCK DATA
      DOUBLE PRECISION T
      CHARACTER*5 W
      COMMON /SHARED/ N, T /TEXT/ W
      DATA N, T, W /10, 0.25D0, 'HELLO'/
      END
