# @package _global_
# Listed under: simulation studies
defaults:
  - override /study: identification
  - override /sampling: given

name: jars
description: Five jars of ten low counts, fitted with their zeros and without
methods: [likelihood, state_space]
noise:
  cv: 0.1
  sigma: 0.1
sampling:
  duration: 25
  parameters:
    holling2: {r: 1, K: 100, a: 0.05, h: 0.4, e: 0.5, mu: 0.5, N0: 10, P0: 6}
    ratio2: {r: 1.3, K: 80, a: 4.7, h: 0.7, e: 0.85, mu: 1, N0: 9, P0: 5.5}
design:
  parameter_sets: 20
  replicates: 1
  samples: 10
  jars: 5
  sampled: 0.45            # about 20 prey in a count
  sampled_predator: 0.18   # and about 3 predators
fit:
  bounds:
    e: [null, null]
