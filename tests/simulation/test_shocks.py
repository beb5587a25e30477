import numpy as np
from scipy import stats

from simstudy.native.lanes import LANES, ROWS, STATE
from simstudy.simulation.shocks import shock


def test_shocks_are_independent_lognormal_factors_with_a_mean_of_one():
    rng, sigmas, time = np.random.default_rng(0), np.array([0.1, 0.5, 1.0, 0.0]), 0.49
    block, factors = np.empty(ROWS * LANES), []
    for _ in range(2500):
        block[:] = 1
        shock(block, np.repeat(sigmas, LANES), rng.random(2 * LANES), LANES, 2, time, 0.5)
        factors.append(block[STATE : STATE + 4 * LANES].reshape(4, LANES).copy())
    *logs, untouched = np.log(np.hstack(factors))
    sizes = sigmas[:3, None] * np.sqrt(time)
    normals = logs / sizes + sizes / 2
    assert (untouched == 0).all()
    assert all(stats.kstest(each, "norm").pvalue > 0.001 for each in normals)
    assert np.abs(np.corrcoef([*normals, *normals**2]) - np.eye(6)).max() < 0.02
