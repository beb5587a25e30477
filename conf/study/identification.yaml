# @package _global_
defaults:
  - fitting
  - /noise: high
  - /sampling: thesis

study: identification
# The noise of the simulated series. Each key may be a list of alternatives.
noise:
  # The predator's own observation error. With null it is the prey's.
  cv_predator: null
  # The predator's own process noise. With null it is the prey's.
  sigma_predator: null
  # The share of readings that are far off.
  slips: 0
  # The standard deviation of an error that is added to each reading. The fits then take the errors to be additive.
  sd: 0
  # Sizes for single species, as in {cv_algae: 0.3, sigma_grazers: 0.05}. They are the same in every scenario.
  of_species: {}
# The simulated experiments. From samples on, each key but dispersion and spreads may be a list of alternatives, and the
# lists are crossed.
design:
  # The models that make series. With null, all of `models` do.
  truths: null
  # The states that are read, if not all are.
  counted: null
  # The parameter sets for each true model. Raise it, with the same output, to narrow the intervals.
  parameter_sets: 4
  # The series for each parameter set and scenario.
  replicates: 3
  # The samples of a series, at equal steps.
  samples: 20
  # The duration, as a multiple of the pilot's, of sampling.duration, or of the oscillations that a set must make.
  length: 1
  # How many times below its equilibrium each species starts. With null, the truth keeps its own start.
  start: null
  # Alternatives, each null, one like {species: predator, at: 0.5, scale: 0.25}, or a list of such. `at` is a share of
  # the duration, and `time` and `set` may stand for `at` and `scale`.
  manipulations: [null]
  # The jars with all species, which are fitted together. All have the same start, and their own noise.
  jars: 1
  # Further jars with the prey, or the first species, alone.
  prey_controls: 0
  # Further jars with the predator, or the last species, alone.
  predator_controls: 0
  # The volume that is counted, so that a count is about the abundance times this. With null the readings are densities.
  sampled: null
  # The volume in which predators are counted. With null it is the prey's.
  sampled_predator: null
  # The size of a jar, which then holds the abundance times this many individuals. With null there is no demographic
  # noise.
  volume: null
  # The feeding trials that join the jars in one likelihood.
  trials: 0
  # The variance of their kills, as a multiple of that of counting alone.
  dispersion: 4
  # What else goes on in the true world: none, a built-in explanation, or a .yaml file of your own.
  complications: [none]
  # A factor on the effect of each complication.
  strength: 1
  # The sampling times themselves, in place of samples and length: a list, or one for each species as in {prey: [0, 1,
  # 2, 4], predator: [0, 4]}. With [], a species is not counted. The jars are set up at time 0.
  times: null
  # Treatments by name, each with all the jars above, as in {poor: {}, rich: {scale: {K: 2}}}. One can `scale` or `set`
  # parameters and first values, `set` covariates, and have `manipulations`. {temp: [15, 20, 25]} sets each value in turn.
  treatments: null
  # Parameters that differ between jars by chance, each with the standard deviation of its logarithm, as in {K: 0.2}.
  spreads: {}
# The Monte Carlo standard error that the main rates are to reach, such as 0.01. The run adds parameter sets until they
# do.
monte_carlo_error: null
# The seconds that one call of a function of your own may take. With null there is no limit.
time_limit: 180
# Whether to measure how often the true model's 95% intervals hold it, which adds a second or two to each of its fits.
intervals: false
# How a path is simulated.
simulation:
  # The Euler-Maruyama steps in a series of length 1. With null, each world takes so many that more change nothing.
  steps: null
  # How the shocks scale with the step: sqrt_dt, or dt as the thesis's equation 7.2 is printed.
  noise_scaling: sqrt_dt
  # A species has died out below this share of its equilibrium.
  extinction: 1.0e-6
fit:
  horizon: 2
  bounds:
    e: [null, 1]            # both species are in one biomass unit
