# @package _global_
defaults:
  - real
  - data

study: analyse
methods: [likelihood, state_space, x2_omega, lad_omega, x2_nu, lad_nu]   # the verdict rests on the first likelihood
data:
  manipulations: []   # known changes, each like {time: 10, species: prey, scale: 0.5}, or with set for scale
  jar_manipulations: {}   # the same for single jars, by their names
calibration:
  samples: 199   # series simulated from each fitted model; 0 leaves the calibrated verdict out
  level: 0.05    # how often it may name a wrong model
