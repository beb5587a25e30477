# @package _global_
# The keys of every study that puts series through `fit`.
defaults:
  - common

# The rivals, each a name from the library or a .yaml file of your own.
models: [holling2, ratio2]
# The ways of fitting: likelihood, state_space, x2_omega, x2_nu, lad_omega, lad_nu, cb1, cb2 or gradient_matching. A
# simulation study also takes verdict, and a function of your own, as in mine.py:my_method.
methods: [x2_omega, x2_nu, cb1, cb2]
# How every model is fitted.
fit:
  # How long the search for the optimum goes on: standard or thorough. With null, a verdict has the thorough one, as in
  # analyse, and any other method the standard one.
  effort: null
  # How many samples ahead a short prediction reaches. With null, each series' autocorrelation decides.
  horizon: null
  # The observation error that a fit assumes. A likelihood also takes fit, or one for each species, as a list or by
  # name. With null, `likelihood` estimates it, and in a simulation the other methods are told the true one.
  cv: null
  # The process noise that a likelihood assumes, given like fit.cv. With null it is estimated, and 0 means one smooth
  # path for each jar.
  sigma: null
  # How an error enters a reading: lognormal if it multiplies it, or normal if it is added. With null it is lognormal,
  # unless a reading is below 0 or fit.sd is set.
  errors: null
  # The size of an additive error that a likelihood assumes, given like fit.cv. With null it is estimated.
  sd: null
  # The share of readings that a likelihood expects to be far off. With null it is 0.02 for `likelihood`.
  slips: null
  # Parameters that differ by treatment, each with its column, as in {K: food}. With {K: jar}, every jar has its own.
  # A size of noise, such as sigma, may be among them.
  varying: {}
  # Parameters that differ between jars by chance, as in [K, r]. With null, three or more like jars show whether any
  # do, and with [] none does.
  random: null
  # Whether `likelihood` gives up the Gaussian filter where that is not accurate. With false, rough data are fitted
  # more quickly, and with a bias.
  exact: true
  # Limits as [low, high], by parameter. An edge that is null sets none, and equal edges fix the parameter.
  bounds: {}
  # Whether the ranges of the search adapt to each treatment and covariate, and give way if the fit gains by that.
  widen: true
  # Whether fits that cycle between the samples may compete.
  allow_aliased: false
# The simulations that give a verdict its error rate. Real series get a verdict from a likelihood, and simulated ones
# from the method `verdict`.
calibration:
  # The most copies of the experiment that are simulated from each fitted model. With 0 there is no such verdict.
  samples: 199
  # How often the verdict may name a wrong model.
  level: 0.05
  # Whether to stop simulating once the answer is certain.
  stop_early: true
# The other causes that a model's lead must survive, each a built-in name or a .yaml file of your own. With [], none is
# tried.
explanations: [crowding, seasonality, trend, uneaten_prey, delay, hidden_predator, prey_refuge, other_food,
  growing_uneaten_prey, other_curves]
# Explanations of your own by name, each with the keys of such a file.
complications: {}
# What is asked along with the verdict: whether the species interact, how strong the interference is, whether a rival's
# extra parameters are needed, what the lead hangs on, and what will happen. The first three can change the verdict.
questions: [interaction, interference, extra_parameters, sensitivity, forecast]
