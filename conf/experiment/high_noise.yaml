# @package _global_
defaults:
  - override /noise: high

name: high_noise
description: 200 series with 10% observation and process noise
methods: [x2_omega, x2_nu, cb1, cb2, state_space]
design:
  parameter_sets: 20
  replicates: 5
