title: generations of one species, which never overshoots
steps:
  N: R * N / (1 + N / M)
