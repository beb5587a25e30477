# @package _global_
# Each case has a model, its parameters with the start, and a duration. Add your own by name, and take a whole
# group out with, say, '~portraits'. With K = h = e = 1, the thesis's R is r, Q is mu, and C or S is a.
defaults:
  - common
  - override /cluster: serial

study: dynamics
# The points along each side of a portrait or a map of basins.
grid: 120

# Maps of the kind of equilibrium over two parameters. A case's start only says where to look for an equilibrium.
portraits:
  holling2_by_mortality:
    model: holling2
    title: R = 0.5
    parameters: &portrait {r: 0.5, K: 1, a: 1, h: 1, e: 1, mu: 0.5, N0: 0.3, P0: 0.1}
    x: &Q {parameter: mu, label: Q, range: [0.01, 0.99]}
    y: &C {parameter: a, label: C, range: [0.02, 8]}
    lines: &holling2 [mu / (1 - mu), (1 + mu) / (1 - mu)]
  ratio2_by_mortality:
    model: ratio2
    title: R = 0.5
    parameters: *portrait
    x: *Q
    y: &S {parameter: a, label: S, range: [0.02, 4]}
    lines: &ratio2 [r / (1 - mu), "min(r / (1 - mu), (mu - mu^2 + r) / (1 - mu^2))"]
  holling2_by_growth:
    model: holling2
    title: Q = 0.5
    parameters: *portrait
    x: &R {parameter: r, label: R, range: [0.02, 2]}
    y: *C
    lines: *holling2
  ratio2_by_growth: {model: ratio2, title: Q = 0.5, parameters: *portrait, x: *R, y: *S, lines: *ratio2}

# Paths at several values of one parameter.
enrichment:
  holling2:
    model: holling2
    parameters: {r: 1, K: 100, a: 0.05, h: 0.4, e: 0.5, mu: 0.5, N0: 10, P0: 6}
    duration: 80
    parameter: K
    values: [60, 100, 140]
  ratio2:
    model: ratio2
    parameters: {r: 1.29, K: 900, a: 4.6, h: 0.172, e: 0.207, mu: 1.01, N0: 100, P0: 14}
    duration: 80
    parameter: K
    values: [500, 900, 1300]

# Phase planes with an example of each regime.
regimes:
  pe: {model: holling2, duration: 60, parameters: {r: 0.5, K: 1, a: 0.7, h: 1, e: 1, mu: 0.5, N0: 0.2, P0: 0.5}}
  ss: {model: holling2, duration: 80, parameters: {r: 0.5, K: 1, a: 1.5, h: 1, e: 1, mu: 0.5, N0: 0.2, P0: 0.1}}
  st: {model: holling2, duration: 150, parameters: {r: 0.5, K: 1, a: 2.5, h: 1, e: 1, mu: 0.5, N0: 0.2, P0: 0.1}}
  l: {model: holling2, duration: 200, parameters: {r: 0.5, K: 1, a: 3.6, h: 1, e: 1, mu: 0.5, N0: 0.3, P0: 0.17}}
  ratio_st: {model: ratio2, duration: 200, parameters: {r: 0.5, K: 1, a: 1.7, h: 1, e: 1, mu: 0.79, N0: 0.7, P0: 0.05}}
  e: {model: ratio2, duration: 80, parameters: {r: 0.5, K: 1, a: 2.1, h: 1, e: 1, mu: 0.79, N0: 0.7, P0: 0.05}}

# Maps of the starts from which the species die out. K = S gives the units of the thesis's chapter 5.
basins:
  fig_5_2:
    <<: &basin {model: ratio2, duration: 400, highest: [1.9, 0.7]}
    title: S = 1.0
    parameters: {<<: &chapter5 {r: 0.5, h: 1, e: 1, mu: 0.79, N0: 0.7, P0: 0.2}, a: 1.0, K: 1.0, N0: 0.05, P0: 0.3}
    published: a stable equilibrium
  fig_5_3:
    <<: *basin
    title: S = 1.66
    parameters: {<<: *chapter5, a: 1.66, K: 1.66, N0: 1.2}
    published: a stable equilibrium beside extinction
  fig_5_4:
    <<: *basin
    title: S = 1.78
    parameters: {<<: *chapter5, a: 1.78, K: 1.78, N0: 0.5}
    published: a limit cycle beside extinction
  fig_5_5:
    <<: *basin
    title: S = 1.85
    parameters: {<<: *chapter5, a: 1.85, K: 1.85, N0: 0.45}
    published: extinction

# Plankton seasons. A case may have a complication, whose constants stand among its parameters.
seasons:
  holling2_fixed:
    <<: &holling2_season {model: holling2, duration: 60}
    title: fixed parameters
    parameters: {<<: &winter {K: 1, h: 1, e: 1, N0: 0.05, P0: 0.01}, r: 1, a: 1.7, mu: 0.31}
  ratio2_fixed:
    <<: &ratio2_season {model: ratio2, duration: 60}
    title: fixed parameters
    parameters: {<<: *winter, r: 1, a: 1.4, mu: 0.45}
  holling2_mortality:
    <<: *holling2_season
    title: rising mortality
    parameters: {<<: *winter, r: 0.56, a: 3.4, mu: 0.31}
    complication: {varying: {mu: mu + 0.5 * t / T}}
  ratio2_mortality:
    <<: *ratio2_season
    title: rising mortality
    parameters: {<<: *winter, r: 0.8, a: 1, mu: 0.16}
    complication: {varying: {mu: mu + 0.41 * t / T}}
  holling2_chain:
    <<: *holling2_season
    title: a top predator
    parameters: {<<: *winter, r: 1.3, a: 2.8, mu: 0.39}
    complication: {predator: -1.1 * Z / (1 + P), hidden: 0.91 * P / (1 + P) - 0.13, hidden_start: 0.01}
  ratio2_chain:
    <<: *ratio2_season
    title: a top predator
    parameters: {<<: *winter, r: 0.89, a: 1.4, mu: 0.14}
    complication: {predator: -0.72 * Z / (Z + P), hidden: 0.47 * P / (Z + P) - 0.049, hidden_start: 0.01}
  holling2_inedible:
    <<: *holling2_season
    title: inedible prey
    parameters: {<<: *winter, r: 1.2, a: 1.1, mu: 0.13}
    complication: {prey: -0.28 * Z, hidden: 0.6 * (1 - Z) - 0.83 * N, hidden_start: 0.01, counted_prey: N + Z}
  ratio2_inedible:
    <<: *ratio2_season
    title: inedible prey
    parameters: {<<: *winter, r: 2, a: 2.1, mu: 0.21}
    complication: {prey: -0.1 * Z, hidden: 0.5 * (1 - Z) - 0.9 * N, hidden_start: 0.01, counted_prey: N + Z}
