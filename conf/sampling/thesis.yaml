# The thesis states the conditions, which are those of stable_focus, but no ranges. These ranges fix the
# time scale, and with it how much a given sigma disturbs a series.
defaults:
  - stable_focus

# The true models that are drawn from the next four keys. Any other prey and predator are drawn from their own bounds,
# and any other system as by sampling=persistent.
models: [holling2, ratio2]
# The ranges that are drawn uniformly. Q is h mu / e.
uniform:
  r: [0.5, 2]
  K: [100, 1000]
  e: [0.1, 0.9]
  Q: [0.1, 0.9]          # h mu / e
# The ranges that are drawn uniformly on a log scale. R is r h / e.
log_uniform:
  R: [0.2, 5]            # r h / e
# Formulas for further parameters, computed in this order.
derived:
  h: R * e / r
  mu: Q * e / h
# The parameter that is drawn uniformly over the values that make the equilibrium stable.
over_stable_range: a
