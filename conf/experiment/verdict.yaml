# @package _global_
# Listed under: simulation studies
defaults:
  - override /study: misspecified

name: verdict
description: How often the verdict is right, wrong or undecided, in worlds that no plain rival matches
models: [holling2, ratio2]
methods: [verdict]
calibration:
  samples: 99   # the fewest that reach both levels, and so the quickest
noise:
  cv: 0.15
  sigma: 0.1
design:
  truths: [holling2, ratio2]
  parameter_sets: 20
  replicates: 1
  complications: [none, crowding, seasonality]
fit:
  bounds:
    e: [null, null]   # as in analyse
