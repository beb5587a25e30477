# How a true parameter set is drawn. The thesis states the conditions but no ranges. These ranges fix
# the time scale, and with it how much a given sigma disturbs a series.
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
start_below: [2, 10]     # each species starts this many times below its equilibrium

# A set is kept if its noise-free path meets all of these.
equilibrium_ratio: 100   # the two equilibria are within this factor
oscillations: 2          # the equilibrium is a focus, and the prey has this many peaks ...
peak_height: 0.2         # ... above exp(peak_height) times its equilibrium
duration: [20, 50]       # the trough after the last of them ends the series, and falls in this range
predator_variation: 2    # the predator varies at least this many times over

attempts: 2000           # draws for one set before the rules are declared impossible
