# @package _global_
study: lake_geneva
methods: [x2_omega, x2_nu]
fit:
  effort: thorough
  bounds:
    e: [null, 1]   # both species are in one biomass unit
