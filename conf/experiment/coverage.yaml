# @package _global_
# Listed under: simulation studies
defaults:
  - override /study: identification

name: coverage
description: How often the 95% intervals hold the true parameters, and how wide they are
methods: [likelihood]
intervals: true
design:
  parameter_sets: 20
  replicates: 1
simulation:
  steps: 20000
fit:
  bounds:
    e: [null, null]   # as in simstudy.fit
