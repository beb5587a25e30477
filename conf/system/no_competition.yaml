title: two species that ignore each other
changes:
  N1: r1 * N1 * (1 - N1 / K1)
  N2: r2 * N2 * (1 - N2 / K2)
