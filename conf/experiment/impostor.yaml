# @package _global_
# Listed under: planning
defaults:
  - override /study: design

name: impostor
description: Feeding trials, more jars or a manipulation? What tells interference from crowding
methods: [verdict]
calibration:
  samples: 99   # the fewest that reach both levels, and so the quickest
target: 0.9
noise:
  cv: 0.15
  sigma: 0.1
design:
  truths: [ratio2]
  parameter_sets: 20
  samples: 20
  length: 1
  start: null
  jars: [1, 2]
  trials: [0, 6, 12]
  manipulations: [null, {species: predator, at: 0.5, scale: 0.25}]
