# @package _global_
defaults:
  - common

study: kill_rates
# The functional responses that are compared.
models: [constant, holling1, holling2, ratio1, hassell_varley1, ratio2, hassell_varley2, beddington, crowley_martin]
# Least squares (instantaneous, integrated), and the likelihoods for counted kills (binomial, poisson).
methods: [instantaneous, integrated, binomial, poisson]
bootstrap:
  # The resamples for each test and interval.
  samples: 1000
# The widest moving average, in rows.
longest_window: 10
# Your table of kills. A column that is null is found by its name, if that leaves no doubt.
data:
  # One or more files, or tables of the catalogue.
  path: [isle_royale, vucetich, katz, mertz, kratina]
  # The column of the prey at the start.
  prey: null
  # The column of the predators, or their number in every trial.
  predator: null
  # The column of the number eaten.
  kills: null
  # The column of the kills for each predator and unit of time, if they were not counted.
  rate: null
  # The column of the durations, or one number for all. Without it there are no integrated fits.
  duration: null
  # The column of years or dates. Without it there are no moving averages.
  time: null
  # The column, or a list of them, that tells several tables apart.
  group: null
  # A folder with copies of the catalogue's files.
  dir: null
  # Whether to fetch those of the catalogue's files that are missing.
  download: false
  # An address from which to fetch them, in place of their own.
  mirror: null
  # Which of the groups to take.
  select: null
  # The sheet of a workbook, or the data frame or matrix of an R file.
  sheet: null
  # The file's encoding, such as cp1250, if names look wrong.
  encoding: null
  # The decimal mark, point or comma, if the numbers leave it open.
  decimal: null
  # The base if the values are logarithms: 10, 2, e or none. A pair gives one for each species.
  log: null
  # What was added before the logarithm was taken.
  log_offset: null
