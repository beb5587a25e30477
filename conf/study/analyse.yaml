# @package _global_
defaults:
  - real
  - data

study: analyse
# The ways of fitting. The verdict rests on the first likelihood, and the X² and LAD methods give the criteria of the
# 2001 paper.
methods: [likelihood, state_space, x2_omega, lad_omega, x2_nu, lad_nu]
data:
  # Known changes, each like {time: 10, species: prey, scale: 0.5}, or with set in place of scale.
  manipulations: []
  # The same for single jars, by their names.
  jar_manipulations: {}
# Priors for the posterior, as in {r: "between(0.5, 2)", ratio2: {a: "lognormal(0, 1)"}}. The other parameters get wide
# ones.
priors: {}
# The posterior of each rival.
posterior:
  # The draws in each of four runs. With 0, the intervals come from the profiles alone.
  draws: 1000
  # Whether to report the response, a forecast, stability and extinction. With null they are reported if there are
  # priors.
  report: null
  # How far the forecast and the chance of extinction reach past the last sample. With null, as far as the experiment
  # lasted.
  within: null
  # The abundance that counts as extinct, or [prey, predator]. With null it is a hundredth of the lowest reading.
  below: null
# Feeding trials or observed kills, which join the series in one likelihood. A column that is null is found by its name.
trials:
  # A table with a row for each trial.
  path: null
  # The column of the prey at the start.
  prey: null
  # The column of the predators, or their number in every trial.
  predator: null
  # The column of the number eaten.
  kills: null
  # The column of the kills for each predator and unit of time, if they were not counted.
  rate: null
  # The column of the durations, or one number for all, on the series' clock.
  duration: null
  # A column of dates, which is then not taken for the duration.
  time: null
  # The size of an arena, such that its animals divided by this are in the unit of the series.
  volume: 1
  # Whether eaten prey were replaced. With null they were not, unless the table shows otherwise.
  replaced: null
  # The column, or a list of them, that tells several tables apart.
  group: null
  # Which of those groups to take.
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
