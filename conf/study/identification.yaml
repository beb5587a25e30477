# @package _global_
defaults:
  - fitting
  - /noise: high
  - /sampling: thesis

study: identification
noise:                      # beside cv and sigma; each may be a list of alternatives
  cv_predator: null         # the predator's own; null is the prey's
  sigma_predator: null
  slips: 0                  # the share of readings that are far off
design:
  truths: null              # the models that make series; null is all of `models`
  parameter_sets: 4         # for each true model
  replicates: 3             # for each set and noise level
  samples: 20               # this, the next three, the noise and any sampling rule may be a list of alternatives
  length: 1                 # the duration, as a multiple of that of the oscillations that a set must make
  start: null               # how many times below its equilibrium each species starts; null leaves it to `sampling`
  manipulations: [null]     # alternatives, each null, one like {species: predator, at: 0.5, scale: 0.25}, or a list of such
  jars: 1                   # with both species, fitted together; this and the rest may be lists too
  prey_controls: 0          # further jars with prey alone
  predator_controls: 0
  sampled: null             # the volume that is counted, so that a count is about abundance × sampled; null gives densities
  sampled_predator: null    # the predator's own; null is the prey's
  volume: null              # of a jar, which holds abundance × volume individuals; null leaves demographic noise out
  trials: 0                 # feeding trials that join the jars in one likelihood
  dispersion: 4             # the variance of their kills, as a multiple of that of counting alone; not a list
  complications: [none]     # what else goes on: names from conf/explanation, or .yaml files of your own
  strength: 1               # it multiplies the effect of each
intervals: false            # whether to measure the coverage and width of the true model's 95% intervals, at a second a fit
simulation:
  steps: 500                # Euler-Maruyama steps in a series
  noise_scaling: sqrt_dt    # or dt, as the thesis's equation 7.2 is printed
  extinction: 1.0e-6        # a species has died out below this share of its equilibrium
fit:
  horizon: 2
  bounds:
    e: [null, 1]            # both species are in one biomass unit
