# @package _global_
defaults:
  - override /noise: low

name: low_noise
description: 200 series with 5% observation and process noise
methods: [x2_omega, x2_nu, cb1, cb2, state_space]
design:
  parameter_sets: 20
  replicates: 5
