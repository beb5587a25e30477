# @package _global_
defaults:
  - identification
  - data

study: design
# The chance of finding the true model that a design must reach.
target: 0.95
# The ways of fitting. With null it is state_space for one jar of densities, and otherwise likelihood. With verdict,
# success is a verdict for the true model.
methods: null
# A pilot series to plan from, if data.path is set. It is read as in analyse.
data:
  # Known changes during the pilot, each like {time: 10, species: prey, scale: 0.5}, or with set in place of scale.
  manipulations: []
  # The same for single jars, by their names.
  jar_manipulations: {}
noise:
  # The observation error, as a coefficient of variation. With null it is the pilot's, or without one [0.1, 0.3].
  cv: null
  # The process noise for each square root of time. With null it is the pilot's, or without one 0.1.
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
