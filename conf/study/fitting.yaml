# @package _global_
# The keys of every study that puts series through `fit`.
defaults:
  - common

models: [holling2, ratio2]   # names, or .yaml files of your own
methods: [x2_omega, x2_nu, cb1, cb2]
fit:
  effort: standard        # or thorough
  horizon: null           # samples ahead for short predictions; null lets each series decide
  cv: null                # the observation error that a fit assumes; null takes the study's own; `fit` lets state_space fit it
  bounds: {}              # [low, high] by parameter; a null edge keeps its default
  allow_aliased: false    # whether fits that cycle between the samples compete
