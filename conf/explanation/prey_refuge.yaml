title: Scarce prey are hard to find
label: a refuge
remedy: count what predators eat when prey are very scarce
response: response * (1 + refuge) * N / (N + refuge * N_eq)   # which is as before at the usual density
parameters:
  refuge: {bounds: [0, 1], truth: 0.3 * strength}
charge: 4
mimics_interference: true
