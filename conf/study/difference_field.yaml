# @package _global_
defaults:
  - common
  - data
  - carpenter_models

study: difference_field
models: [PD1_without_s, PD1, PD2_without_s, PD2, RD2_without_s, RD2]
data:
  path: [paul_lake, tuesday_lake]   # or your files
loss: normal           # or weighted, or least_squares
observation_sd: null   # [prey, predator]: the SD of the log counts; null is the paper's for its lakes
longest_step: 2.5      # in sampling intervals; no prediction crosses a longer gap
bootstrap:
  samples: 100
