title: Some of the prey are counted but not eaten, and grow towards a level of their own
label: inedible prey that grow
remedy: count edible and inedible prey apart
counted_prey: N + inedible * N_eq * Z
hidden: inedible_growth / T * (1 - Z)   # Z is their share of that level
hidden_start: first_share
parameters:
  inedible: {bounds: [0, 3], truth: 0.5 * strength}
  inedible_growth: {bounds: [1, 100], truth: 10}
  first_share: {bounds: [0.001, 1], truth: 0.05}
charge: 4
