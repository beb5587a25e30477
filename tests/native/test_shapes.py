"""Compiled code reads past the end of an array in silence, so a call from Python is checked first."""

import numpy as np
import pytest

from simstudy.fitting.problem.posing import pose
from simstudy.fitting.solver.descent import Rules, Starts
from simstudy.models.kernels import kernel
from simstudy.models.library import get_model
from simstudy.models.solutions.paths import trace
from simstudy.native.lanes import LANES, ROWS
from tests.conftest import example_series

SIZE = ROWS * LANES


@pytest.mark.parametrize(
    ("block", "lanes", "message"),
    [
        (np.ones(SIZE, np.float32), 1, "float64"),
        (np.ones(2 * SIZE)[::2], 1, "contiguous"),
        (np.ones(SIZE - 1), 1, "size of a block"),
        (np.ones(SIZE), LANES + 1, "lanes"),
        ([1.0] * SIZE, 1, "must be an array"),
    ],
)
def test_a_kernel_refuses_what_is_no_block(block, lanes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        kernel(get_model("holling2").system, "rates")(block, lanes, 1)


def test_a_path_refuses_more_than_a_block_holds():
    with pytest.raises(ValueError, match="parameters"):
        trace(kernel(get_model("holling2").system, "path"), np.ones(1000), np.ones(2), np.ones((2, 1)), 1e-6)


def test_a_search_refuses_points_of_another_box():
    objective = pose(example_series("holling2", 0.1), "holling2", "x2_nu").objective()
    with pytest.raises(ValueError, match="points"):
        objective.costs(np.zeros((3, 5)))
    with pytest.raises(ValueError, match="points"):
        objective.descend(Starts.at(np.zeros((3, 5))), Rules(1, 1e-3))
