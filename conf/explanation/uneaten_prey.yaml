title: Some of the prey are counted, but neither grow nor are eaten
label: uneaten prey
remedy: count edible and inedible prey apart
counted_prey: N + uneaten * N_eq
parameters:
  uneaten: {bounds: [0, 1], truth: 0.5 * strength}
