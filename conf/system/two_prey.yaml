title: two prey that share a predator
changes:
  prey1: r1 * prey1 * (1 - prey1 / K1) - eaten1 * predator
  prey2: r2 * prey2 * (1 - prey2 / K2) - eaten2 * predator
  predator: (e1 * eaten1 + e2 * eaten2 - mu) * predator
terms:
  eaten1: a1 * prey1 / busy
  eaten2: a2 * prey2 / busy
  busy: 1 + a1 * h1 * prey1 + a2 * h2 * prey2   # time in all, over time spent searching
