# @package _global_
# Listed under: simulation studies
defaults:
  - override /noise: low

name: low_noise
description: How often is each method wrong, on 200 series with 5% noise of both kinds?
methods: [x2_omega, x2_nu, cb1, cb2, state_space]
design:
  parameter_sets: 20
  replicates: 5
# As in the thesis.
fit:
  widen: false
simulation:
  steps: 500
