title: The predator's births follow its feeding with a delay
label: a delay
remedy: time how long the predator takes to respond to a pulse of prey
reproduction: Z   # the birth rate, which heads for what the food would give
hidden: (reproduction / Z - 1) / mean_delay
hidden_start: first_births
parameters:
  mean_delay: {bounds: [0.1 / k, 10 / k], truth: strength * T / 100}
  first_births: {truth: reproduction}   # without bounds it is not fitted, so it cannot make up for a poor start
