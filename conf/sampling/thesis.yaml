# The thesis states the conditions, which are those of stable_focus, but no ranges. These ranges fix the
# time scale, and with it how much a given sigma disturbs a series.
defaults:
  - stable_focus

models: [holling2, ratio2]   # any other truth is drawn from its own bounds
uniform:
  r: [0.5, 2]
  K: [100, 1000]
  e: [0.1, 0.9]
  Q: [0.1, 0.9]          # h mu / e
log_uniform:
  R: [0.2, 5]            # r h / e
derived:                 # formulas, computed in this order
  h: R * e / r
  mu: Q * e / h
over_stable_range: a     # uniform over the values that make the equilibrium stable
