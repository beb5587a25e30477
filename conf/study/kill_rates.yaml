# @package _global_
defaults:
  - common

study: kill_rates
models: [constant, holling1, holling2, ratio1, hassell_varley1, ratio2, hassell_varley2, beddington, crowley_martin]
methods: [instantaneous, integrated, binomial, poisson]   # least squares; and likelihoods, where kills were counted
bootstrap:
  samples: 1000
longest_window: 10   # of the moving averages, in rows
data:                # null is taken from the table's names, if they leave no doubt
  path: [isle_royale, vucetich, katz, mertz, kratina]   # or your files
  prey: null         # the columns: of the prey at the start, ...
  predator: null     # ... of the predators, or their number in every trial, ...
  kills: null        # ... of the number eaten, ...
  rate: null         # ... or else of the kills for each predator and unit of time
  duration: null     # of each observation, or one number for all; without it there are no integrated fits
  time: null         # the year or date; without it there are no moving averages
  group: null        # the column, or a list of them, that tells several tables apart
  dir: null          # for the catalogue: a folder with copies of its files
  download: false    # whether to fetch those that are missing
