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
