"""An outsider's method in the testbed: a vector autoregression from statsmodels. Run this file to compare it with ours.

Near an equilibrium, the log abundances follow x' = J x, and so a VAR(1) with the matrix exp(J dt). If what a predator
eats depends on the prey alone, its growth does not depend on its own abundance, and J[1, 1] is 0.
"""

import numpy as np
from scipy.linalg import logm
from statsmodels.tsa.api import VAR

import simstudy


def autoregression(series, model, seed):
    """Wald's test, in a VAR(1) of the log abundances, of whether the predator limits itself."""
    if model.is_predator_dependent:
        return 2.0  # what AIC charges for setting J[1, 1] free
    fit = VAR(np.log(series.readings)).fit(1)
    draws = np.random.default_rng(seed).multivariate_normal(fit.params.ravel(), fit.cov_params(), 50)
    self_effects = [logm(each.reshape(3, 2)[1:].T).real[1, 1] for each in (fit.params, *draws)]
    return min(self_effects[0] / np.std(self_effects[1:]), 0) ** 2


if __name__ == "__main__":
    print(simstudy.run("high_noise", {"methods": ["x2_omega", "state_space", autoregression]}))
