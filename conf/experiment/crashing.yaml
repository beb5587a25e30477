# @package _global_
# Listed under: simulation studies
defaults:
  - rough

name: crashing
description: The same in six dishes whose predators eat all the prey and then starve, as Didinium does
noise:
  sigma: 0.8
sampling:
  duration: 10
  parameters:
    holling2: {r: 2.6, K: 120, a: 1, h: 0.03, e: 0.075, mu: 0.3, N0: 30, P0: 1}
    ratio2: {r: 2.6, K: 120, a: 6, h: 0.03, e: 0.075, mu: 0.3, N0: 30, P0: 1}
design:
  samples: 10
  jars: 6
