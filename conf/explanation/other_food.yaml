title: The predator also eats something else, of which there is always as much
label: other food
remedy: count how predators fare without the prey
found_prey: N + other_food * N_eq
response: response * N / (N + other_food * N_eq)   # the prey's share of what is eaten
reproduction: reproduction * (N + other_food * N_eq) / N
parameters:
  other_food: {bounds: [0, 3], truth: 0.4 * strength}
