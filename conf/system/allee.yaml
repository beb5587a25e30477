title: one species, which declines below the threshold A
changes:
  N: r * N * (1 - N / K) * (N - A) / K
