# @package _global_
defaults:
  - real
  - data

study: analyse
methods: [likelihood, state_space, x2_omega, lad_omega, x2_nu, lad_nu]   # the verdict rests on the first likelihood
data:
  manipulations: []   # known changes, each like {time: 10, species: prey, scale: 0.5}, or with set for scale
  jar_manipulations: {}   # the same for single jars, by their names
priors: {}            # for the posterior, as in {r: "between(0.5, 2)", ratio2: {a: "lognormal(0, 1)"}}; the rest get wide ones
posterior:
  draws: 1000         # in each of four runs. They give the intervals; with 0, the profiles do
  report: null        # whether to add the response, forecast, stability, extinction and more; null adds them if there are priors
  within: null        # the time after the last sample for the forecast and extinction; null is as long as the experiment took
  below: null         # the abundance that counts as extinct, or [prey, predator]; null is a hundredth of the lowest reading
trials:               # feeding trials or observed kills, which join the series in one likelihood
  path: null          # a table with a row for each; null for its columns is taken from their names
  prey: null          # the column of the prey at the start, ...
  predator: null      # ... of the predators, or their number in every trial, ...
  kills: null         # ... of the number eaten, ...
  rate: null          # ... or else of the kills for each predator and unit of time
  duration: null      # on the series' clock: a column, or one number for all
  time: null          # a column of dates, which is then not taken for the duration
  volume: 1           # of an arena, such that its animals divided by this are in the series' unit
  replaced: null      # whether eaten prey were replaced; null says no, unless the table shows otherwise
  group: null         # with select: which rows to take
  select: null
  sheet: null         # these are as under data
  encoding: null
  decimal: null
  log: null
  log_offset: null
