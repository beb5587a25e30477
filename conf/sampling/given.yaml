# True parameters of your own. Every parameter set of the design is then the same.

regime: given
# The true parameters by model, with the start, as in {holling2: {r: 1, K: 100, a: 0.05, h: 0.4, e: 0.5, mu: 0.5, N0:
# 10, P0: 6}}.
parameters: {}
# The duration of a series. With null it is two periods of the oscillation about the equilibrium.
duration: null
