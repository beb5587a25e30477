title: one species, whose growth slows in proportion to its density
changes:
  N: r * N * (1 - N / K)
