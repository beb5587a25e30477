# @package _global_
defaults:
  - common
  - carpenter_models

study: difference
models: [PD1, PD2, RD2]
methods: [least_squares, weighted, normal, lognormal]
replicates: 200
simplex_tolerances: [1.0e-4]   # the paper's search runs beside ours, to each of these; [] leaves it out
process_sd: 0.017   # of the logarithms, in each step

truths:   # N0 and P0 are the equilibria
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

scenarios:   # observation_sd is that of the log counts, and a start is a multiple of both equilibria
  precise: {observation_sd: [0.0001, 0.0001], samples: 50, starts: [1, 0.9, 0.5]}
  noisy: {observation_sd: [0.1, 0.2], samples: 50, starts: [1, 0.5]}
  manipulated: {observation_sd: [0.1, 0.2], samples: 50, manipulated: true}
  long: {observation_sd: [0.1, 0.1], samples: 100}   # for the bias of the losses
