# True parameters that a function of your own draws.

regime: own
# The function, with its file or module, as in mine.py:my_rule. It takes (model, seed), and returns a dict of the
# parameters and the first values.
rule: null
# The duration of a series, unless that dict has one. With null it is two periods of the oscillation about the
# equilibrium.
duration: null
