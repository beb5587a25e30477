# @package _global_
# Listed under: simulation studies
name: noise_sweep
description: A map of right choices over observation error and process noise
noise:
  cv: [0.05, 0.1, 0.2, 0.3, 0.5]
  sigma: [0, 0.05, 0.1, 0.2, 0.3]
design:
  parameter_sets: 20
  replicates: 2
