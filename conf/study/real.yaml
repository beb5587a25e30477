# @package _global_
# What the studies of real series share.
defaults:
  - fitting

methods: [x2_omega, lad_omega, x2_nu, lad_nu, likelihood]
fit:
  effort: thorough    # for the first fit; bootstrap refits search less
bootstrap:
  samples: 50         # for E(X²), IE and the parameters' intervals; 0 leaves them out
  interference: 100   # for m in hassell_varley2; 0 leaves it out
