# @package _global_
defaults:
  - common
  - data

study: gradients
models: [holling1, holling2, holling3, ivlev, ratio2, ratio3, hassell_varley1, holling_tanner, hassell_varley2,
  beddington, crowley_martin, watt, leslie_beddington]
data:
  path: [veilleux11a, veilleux12a, veilleux14c]   # or your files
  prey_alone: null      # a file with the time and the prey of a culture without predators, for r and K
gradients:              # in the series' unit of time
  bandwidth: null       # the SD of the smoother's weights; null is one sampling interval
  prey_delay: null      # in the prey's growth; null is 0.5 days for Veilleux's series, and otherwise 0
  longest_delay: null   # the most that tau may be; null is three sampling intervals
  errors: null          # [prey, predator]: the counts' SD at an abundance of 1; null is Veilleux's own, or an estimate
  known: {}             # r and K, if you know them
  knots: 20
bootstrap:
  samples: 1000
simulated_series: 40    # for the check that a known response is recovered; 0 leaves it out
