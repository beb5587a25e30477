# @package _global_
defaults:
  - identification
  - data    # a pilot series, if data.path is set

study: design
target: 0.95   # the chance of a right identification that a design must reach
methods: null  # null is state_space for one jar of densities, and otherwise likelihood
noise:         # null is the pilot's estimate; without a pilot, cv [0.1, 0.3] and sigma 0.1
  cv: null
  sigma: null
design:
  parameter_sets: 50
  replicates: 1
  samples: [10, 20, 40]
  length: [0.5, 1]
  start: [1.5, 4]
  manipulations: [null, {species: predator, at: 0.5, scale: 0.5}]
fit:
  bounds:
    e: [null, null]   # counts need it free
