# @package _global_
defaults:
  - identification
  - data

study: design
# What an experiment is to achieve: the true `model` by the lowest AICc, a `verdict` for it, a narrow interval of `m` or
# of a parameter such as `h`, an effect such as `effect_K`, or a function of your own, as in mine.py:my_criterion.
aim: model
# The widest 95% interval that will do: for m as it is, and otherwise as a share of the true value. With null it is 0.5,
# and an effect need only be shown at the level of 5%.
width: null
# What the parts of an experiment cost, in any one unit.
costs:
  # Setting up and keeping one jar.
  jar: 0
  # One reading of one species, or such a cost by species. With null, a sample costs 1 whatever is counted in it.
  count: null
  # One feeding trial.
  trial: 1
# Whether each simulated experiment draws its true parameters from the posterior of the pilot. With false its fit is
# taken as exact.
uncertain_pilot: true
# The chance of achieving the aim that a design must reach.
target: 0.95
# The ways of fitting. With null the aim decides, and for the true model it is state_space for one jar of densities,
# and otherwise likelihood.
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
