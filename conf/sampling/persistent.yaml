# For any system: parameters from stated ranges, kept if all species persist without noise.

regime: persistent
# Ranges [low, high] of parameters and first values, as in {r: [0.5, 2], algae0: [5, 20]}. Each is drawn uniformly on a
# log scale, or on a linear one if it reaches 0. Any other parameter comes from the middle of its own bounds, as they
# stand for a series whose first species is about 100, whose others are about 30, and whose rates are about 1.
ranges:
  e: [0.1, 0.9]
# A species whose first value has no range starts this many times below its equilibrium.
start_below: [2, 10]
# The range of the duration. A map is sampled at whole steps, at least one apart.
duration: [20, 30]
# A species persists if it never falls below this share of its highest value so far.
lowest_share: 0.002
# For so many durations.
persist_for: 2
# Every species must vary at least this many times over.
variation: 2
# What the equilibrium with all species must be: stable, unstable, or any, which needs none.
equilibrium: any
# The draws for one set, before the rules are declared impossible.
attempts: 2000
