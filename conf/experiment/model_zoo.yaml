# @package _global_
# Listed under: simulation studies
defaults:
  - override /sampling: stable_focus

name: model_zoo
description: Six models as truths and as candidates, and which is taken for which
models: [holling1, holling2, holling3, ratio2, beddington, holling_tanner]
methods: [x2_omega, state_space]
design:
  parameter_sets: 25
  replicates: 2
