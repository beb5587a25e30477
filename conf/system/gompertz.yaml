title: one species, whose growth slows with the logarithm of its density
changes:
  N: r * N * log(K / N)
