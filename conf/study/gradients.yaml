# @package _global_
defaults:
  - common
  - data

study: gradients
# The responses that are fitted beside the spline.
models: [holling1, holling2, holling3, ivlev, ratio2, ratio3, hassell_varley1, holling_tanner, hassell_varley2,
  beddington, crowley_martin, watt, leslie_beddington]
data:
  path: [veilleux11a, veilleux12a, veilleux14c]   # or your files
  # A file with the time and the prey of a culture without predators, which gives r and K.
  prey_alone: null
# The smoother and the delays, in the series' unit of time.
gradients:
  # The SD of the smoother's weights. With null it is one sampling interval.
  bandwidth: null
  # The delay in the prey's growth. With null it is 0.5 days for Veilleux's series, and otherwise 0.
  prey_delay: null
  # The most that the predator's delay tau may be. With null it is three sampling intervals.
  longest_delay: null
  # The SD of the counts at an abundance of 1, as [prey, predator]. With null it is Veilleux's own, or an estimate.
  errors: null
  # The values of r and K, if you know them.
  known: {}
  # The knots of the spline.
  knots: 20
bootstrap:
  # The resamples for each test.
  samples: 1000
# The cultures for the check that a known response is recovered. With 0 it is left out.
simulated_series: 40
