import pickle

import numpy as np
import pytest

from simstudy.errors import InputError
from simstudy.experiment.series import Series


def test_keeps_uneven_times_and_gaps_as_a_read_only_copy():
    prey = np.array([1.0, np.nan, 16.0])
    series = Series([0, 1, 4], prey, [5, 6, None])
    prey[0] = 99
    np.testing.assert_array_equal(series.abundances, [[1, 5], [np.nan, 6], [16, np.nan]])
    with pytest.raises(ValueError, match="read-only"):
        series.prey[0] = 2
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(series)).time, [0, 1, 4])


def test_masked_values_are_missing():
    series = Series([0, 1], np.ma.array([3, -999], mask=[False, True]), [1, 2])
    np.testing.assert_array_equal(series.prey, [3, np.nan])


def test_gaps_are_bridged_on_the_log_scale_and_ends_stay_open():
    series = Series([0, 1, 4], [1, np.nan, 16], [5, 6, np.nan])
    np.testing.assert_allclose(series.interpolated, [[1, 5], [2, 6], [16, np.nan]])


@pytest.mark.parametrize(
    ("time", "prey", "message"),
    [
        ([0, 1], [1, 2, 3], "have 2, 3 and 3 values"),
        ([0, 1, 1], [1, 2, 3], r"time\[2\] is 1, after 1; sort"),
        ([0, np.nan, 2], [1, 2, 3], r"time\[1\] is nan"),
        ([0, 1, 2], [1, 2, -3], r"prey\[2\] is -3"),
        ([0, 1, 2], [1, np.inf, 3], r"prey\[1\] is inf"),
        ([0, 1, 2], [1, "many", 3], "prey must hold numbers"),
        ([0, 1, 2], [[1, 2, 3]], "flat list"),
        (np.arange(3).astype("datetime64[D]"), [1, 2, 3], "convert dates"),
    ],
)
def test_bad_input_names_the_value_and_the_remedy(time, prey, message):
    with pytest.raises(InputError, match=message):
        Series(time, prey, [1, 2, 3])
