# How a true parameter set is drawn, for any model: from the middle of its own bounds, as they stand for a
# series of about 100 prey and 30 predators whose rates are about 1.

# What the true path does without noise. Choose it by sampling=thesis, stable_focus, limit_cycle, any or given.
regime: stable_focus
# Parameters that are drawn uniformly between these values, and not from their bounds.
limits:
  e: [0.1, 0.9]
# Each species starts this many times below its equilibrium.
start_below: [2, 10]
# A set is kept only if the two species' equilibria are within this factor.
equilibrium_ratio: 100
# The peaks that the prey must make.
oscillations: 2
# A peak must lie this far above the equilibrium, in natural logarithms.
peak_height: 0.2
# The trough after the last peak ends the series, and must fall in this range of times.
duration: [20, 50]
# The predator must vary at least this many times over.
predator_variation: 2

# The draws for one set, before the rules are declared impossible.
attempts: 2000
