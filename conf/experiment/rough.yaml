# @package _global_
# Listed under: simulation studies
defaults:
  - override /study: misspecified
  - override /sampling: given

name: rough
description: How often the verdict is right, wrong or undecided in eight jars with much process noise
models: [holling2, ratio2]
methods: [verdict]
calibration:
  samples: 99   # the fewest that reach both levels, and so the quickest
noise:
  cv: 0.15
  sigma: 0.6
sampling:
  duration: 12
  parameters:
    holling2: {r: 1, K: 100, a: 0.05, h: 0.4, e: 0.5, mu: 0.5, N0: 40, P0: 10}
    ratio2: {r: 1.3, K: 80, a: 2, h: 0.7, e: 0.85, mu: 0.7, N0: 40, P0: 10}
simulation:
  steps: 5000
design:
  truths: [holling2, ratio2]
  parameter_sets: 10
  replicates: 1
  complications: [none]
  samples: 12
  jars: 8
  sampled: 1
fit:
  bounds:
    e: [null, null]   # as in analyse
