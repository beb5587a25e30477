title: The prey's growth rises and falls with a season
label: a season
remedy: grow prey without predators alongside
growth: growth * exp(amplitude * sin(2 * pi * (seasons * (t / T - 0.5) + phase)))
parameters:
  amplitude: {bounds: [0, 2], truth: 0.4 * strength}
  seasons: {bounds: [0.25, 2], truth: [0.5, 1]}   # in the whole series
  phase: {bounds: [-0.25, 1.25], truth: [0, 1]}
any_system:
  title: The growth of the first species rises and falls with a season
  label: a season
  remedy: start further jars at other times
  rates:
    first: amplitude * sin(2 * pi * (seasons * (t / T - 0.5) + phase))
  parameters:
    amplitude: {bounds: [0, k], truth: 4 * strength / T}
    seasons: {bounds: [0.25, 2], truth: [0.5, 1]}
    phase: {bounds: [-0.25, 1.25], truth: [0, 1]}
