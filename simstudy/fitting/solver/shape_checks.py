"""The shapes that must agree when Python calls `batches.evaluate` or `descent.descend`."""

from typing import Any

from simstudy.fitting import legs
from simstudy.fitting.box import WEIGHTS
from simstudy.native.lanes import LANES, MOST_STATES
from simstudy.native.shapes import ANY, at_least, check_count, check_shape, up_to
from simstudy.util.arrays import Floats


def _check_setup(setup: Any) -> None:
    coordinates = len(setup.axes)
    check_shape("axes", setup.axes, coordinates, WEIGHTS + coordinates)
    check_count("the number of states", setup.pacing.states, up_to(MOST_STATES))
    if len(setup.pacing.probes):
        check_shape("probes", setup.pacing.probes, ANY, at_least(legs.COUNT))
    if setup.is_surveyed:
        check_shape("legs", setup.legs, ANY, at_least(legs.COUNT))


def check_evaluation(residuals: Any, kernel: Any, rates: Any, setup: Any, points: Floats) -> None:
    _check_setup(setup)
    check_shape("points", points, at_least(len(setup.axes)), ANY)


def check_descent(
    residuals: Any, kernel: Any, rates: Any, setup: Any, survey: Any, take_step: Any, starts: Any, rules: Any
) -> None:
    _check_setup(setup)
    check_count("the number of coordinates", len(setup.axes), up_to(LANES - 1))  # a point and its nudges share a block
    count = len(starts.points)
    check_shape("points", starts.points, count, at_least(len(setup.axes)))  # a survey moves only the first ones
    if not starts.held.shape == starts.dampings.shape == starts.costs.shape == (count,):
        for name in ("held", "dampings", "costs"):
            check_shape(name, getattr(starts, name), count)
