# @package _global_
# Listed under: the papers
defaults:
  - override /noise: both

name: thesis
description: The thesis's whole study, 400 series at two noise levels
design:
  parameter_sets: 20
  replicates: 5
# As in the thesis.
fit:
  widen: false
simulation:
  steps: 500
