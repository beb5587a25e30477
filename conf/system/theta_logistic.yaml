title: one species, whose growth slows with a power of its density
changes:
  N: r * N * (1 - (N / K)^theta)
