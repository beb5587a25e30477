title: Growth, feeding and births each depend on the prey by another curve than the model has
label: other curves
remedy: grow prey without predators alongside
growth: growth * (N / N_eq)^growth_bend
response: response * (N / N_eq)^feeding_bend
reproduction: reproduction * (N / N_eq)^birth_bend
parameters:
  growth_bend: {bounds: [-1, 1], truth: -0.2 * strength}
  feeding_bend: {bounds: [-1, 1], truth: 0.1 * strength}
  birth_bend: {bounds: [-1, 1], truth: -0.1 * strength}
charge: 3
mimics_interference: true
