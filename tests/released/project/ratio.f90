C     Fixed form under a free-form suffix, with a line past column 72.
      INTEGER FUNCTION RATIO(K, N)
      INTEGER K(1), N
      RATIO =                                                               K(2) / N
      END
