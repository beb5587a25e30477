# @package _global_
# What the studies of real series share.
defaults:
  - fitting

methods: [x2_omega, lad_omega, x2_nu, lad_nu, likelihood]
fit:
  effort: thorough    # for the first fit; bootstrap refits search less
# Refits to resampled residuals, for the criteria of the 2001 paper.
bootstrap:
  # The refits for E(X²), IE and the least-squares intervals. With 0 these are left out.
  samples: 50
  # The refits for the exponent m of hassell_varley2. With 0 it is left out.
  interference: 100
