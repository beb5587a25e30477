# @package _global_
# The keys of every study that puts series through `fit`.
defaults:
  - common

models: [holling2, ratio2]   # names, or .yaml files of your own
methods: [x2_omega, x2_nu, cb1, cb2]
fit:
  effort: standard        # or thorough
  horizon: null           # samples ahead for short predictions; null lets each series decide
  cv: null                # the observation error that a fit assumes; null takes the study's own. For a likelihood also
                          # `fit`, or a pair [prey, predator]
  sigma: null             # for a likelihood: the process noise, as cv; null fits it, and 0 means one path for each jar
  slips: null             # for a likelihood: the share of readings that may be far off; null is 0.02 for `likelihood`
  varying: {}             # parameters that differ by treatment, each with its column, as in {K: food}, or with jar
  bounds: {}              # [low, high] by parameter; a null edge keeps its default
  allow_aliased: false    # whether fits that cycle between the samples compete
calibration:              # of the verdict, which real series get from a likelihood, and simulated ones from `verdict`
  samples: 199            # the most series that are simulated from each fitted model; 0 leaves this verdict out
  level: 0.05             # how often it may name a wrong model
  stop_early: true        # whether to stop simulating once the answer is certain
# What a model's lead must survive: names from conf/explanation, or .yaml files of your own. [] tries none.
explanations: [crowding, seasonality, trend, uneaten_prey, delay, hidden_predator]
