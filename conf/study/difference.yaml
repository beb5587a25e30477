# @package _global_
defaults:
  - common
  - carpenter_models

study: difference
# The difference equations that are fitted.
models: [PD1, PD2, RD2]
# The losses: least_squares, weighted, normal or lognormal.
methods: [least_squares, weighted, normal, lognormal]
# The series for each truth and scenario.
replicates: 200
# The paper's simplex search runs beside ours, to each of these tolerances. With [] it is left out.
simplex_tolerances: [1.0e-4]
# The SD of the process noise in the logarithms, in each step.
process_sd: 0.017

# The true models. Each has its parameters, with the equilibria as N0 and P0; its manipulations (presses); and the level
# to which manipulated prey are restocked, or null to let them die out.
truths:
  PD2:
    parameters: {r: 1.8, s: 0.0018, c: 5, h: 600, a: 0.6, m: 0.001, N0: 300.4, P0: 46.7}
    presses:
      - {species: prey, steps: [10, 20], level: 400}
      - {species: predator, steps: [30, 40], level: 100}
    restock: 3   # under manipulation, prey that fall below this are set to it; null lets them die out
  RD2:
    parameters: {r: 1.8, s: 0.0018, c: 25, h: 60, a: 0.8, m: 0.001, N0: 224.5, P0: 71.0}
    presses:
      - {species: prey, steps: [10, 20], level: 400}
      - {species: predator, steps: [30, 40], level: 300}
    restock: 3

# The experiments by name. Each has the SD of the log counts, its samples, its starts as multiples of both equilibria,
# and whether it is manipulated.
scenarios:
  precise: {observation_sd: [0.0001, 0.0001], samples: 50, starts: [1, 0.9, 0.5]}
  noisy: {observation_sd: [0.1, 0.2], samples: 50, starts: [1, 0.5]}
  manipulated: {observation_sd: [0.1, 0.2], samples: 50, manipulated: true}
  long: {observation_sd: [0.1, 0.1], samples: 100}   # for the bias of the losses
