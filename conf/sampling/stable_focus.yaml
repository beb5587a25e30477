# How a true parameter set is drawn, for any model: from the middle of its own bounds, as they stand for a
# series of about 100 prey and 30 predators whose rates are about 1.
regime: stable_focus     # or limit_cycle; or any, which asks for no oscillations
limits:                  # parameters that are drawn uniformly between these values instead
  e: [0.1, 0.9]
start_below: [2, 10]     # each species starts this many times below its equilibrium

# A set is kept if its noise-free path meets all of these.
equilibrium_ratio: 100   # the two equilibria are within this factor
oscillations: 2          # the equilibrium is a focus, and the prey has this many peaks ...
peak_height: 0.2         # ... above exp(peak_height) times its equilibrium
duration: [20, 50]       # the trough after the last of them ends the series, and falls in this range
predator_variation: 2    # the predator varies at least this many times over

attempts: 2000           # draws for one set before the rules are declared impossible
