# @package _global_
defaults:
  - real

study: lake_geneva
methods: [x2_omega, x2_nu, likelihood]
bootstrap:
  samples: 0
  interference: 0
questions: [interaction, interference, extra_parameters]
fit:
  widen: false   # the paper kept to fixed ranges too
