title: two competitors, after Lotka and Volterra
changes:
  N1: r1 * N1 * (1 - (N1 + a12 * N2) / K1)
  N2: r2 * N2 * (1 - (N2 + a21 * N1) / K2)
