# @package _global_
defaults:
  - common
  - data
  - carpenter_models

study: difference_field
# The difference equations that are fitted.
models: [PD1_without_s, PD1, PD2_without_s, PD2, RD2_without_s, RD2]
data:
  path: [paul_lake, tuesday_lake]   # or your files
# The loss: normal, weighted or least_squares.
loss: normal
# The SD of the log counts, as [prey, predator]. With null it is the paper's for its lakes.
observation_sd: null
# No prediction crosses a gap of more than so many sampling intervals.
longest_step: 2.5
bootstrap:
  # The refits for the SD of a prediction.
  samples: 100
