title: generations of one species, which overshoots
steps:
  N: N * exp(r * (1 - N / K))
