import numpy as np
import pytest
from scipy import stats

from simstudy.util.central import central, median_and_central


def test_normal_draws_give_the_normal_interval_along_any_axis():
    draws = stats.norm.ppf(np.linspace(0, 1, 20001)[1:-1]) * np.array([[1], [2]])
    assert median_and_central(draws, axis=1) == pytest.approx(np.outer([0, -1.96, 1.96], [1, 2]), abs=0.005)


def test_draws_that_ran_to_a_limit_leave_that_side_open():
    assert central([*range(90), *[np.inf] * 10]) == pytest.approx([2.475, np.inf])
    assert np.isnan(central([1.0])).all()
