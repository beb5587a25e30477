"""One experiment, written down in several ways."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simstudy.data.api import read_series
from simstudy.errors import InputError

DAYS, NAMES = np.arange(6), ("1", "2", "10")
COUNTS = np.random.default_rng(0).poisson(4, (3, 6, 2)) * (np.arange(6) != 4)[:, None]
WIDE = pd.DataFrame(
    {"day": DAYS}
    | {
        f"{species}_{name}": COUNTS[jar, :, column]
        for column, species in enumerate(("Para", "Didi"))
        for jar, name in enumerate(NAMES)
    }
)
PATTERNS = {"prey": "Para_*", "predator": "Didi_*"}
LONG = pd.concat(
    pd.DataFrame(
        {"jar": name, "day": DAYS, "prey": prey, "predator": predator, "ml": 0.5 + jar, "temp": 15 + jar + DAYS}
    )
    for jar, (name, (prey, predator)) in enumerate(zip(NAMES, COUNTS.transpose(0, 2, 1), strict=True))
).reset_index(drop=True)


def readings(jars):
    return np.array([jars[name].readings for name in NAMES])


@settings(max_examples=10)
@given(st.permutations(list(WIDE)))
def test_columns_pair_up_by_name_in_any_order(columns):
    jars = read_series(WIDE.assign(Para_mean=1.5)[[*columns, "Para_mean"]], **PATTERNS)
    assert sorted(jars) == sorted(NAMES)
    np.testing.assert_array_equal(readings(jars), COUNTS)


@pytest.mark.parametrize("by_species", [False, True])
@pytest.mark.parametrize("key", ["jar", "group"])
def test_long_tables_give_their_volumes_and_covariates(by_species, key):
    table = LONG.melt(["jar", "day", "ml", "temp"], var_name="species", value_name="count") if by_species else LONG
    jars = read_series(table.sample(frac=1, random_state=0), sampled="ml", **{key: "jar"})
    np.testing.assert_array_equal(readings(jars), COUNTS)
    assert (jars["10"].sampled == 2.5).all()
    assert jars["2"].covariates["temp"].tolist() == list(16 + DAYS)


@pytest.mark.parametrize("nothing", [0, np.nan])
def test_a_jar_in_which_a_species_is_never_seen_is_a_control(nothing):
    table = LONG.assign(predator=LONG.predator.where(LONG.jar != "2", nothing))
    with pytest.warns(UserWarning, match="Jar 2: The predator has no values") if nothing else nullcontext():
        assert [each.absent for each in read_series(table, jar="jar").values()] == [(), ("predator",), ()]
    assert not any(each.absent for each in read_series(table, jar="jar", prey_controls=[]).values())


def test_a_lone_column_is_refused_until_it_is_called_a_control():
    with pytest.raises(InputError, match=r"do not pair up.*data.prey_controls=Para_10"):
        read_series(WIDE.drop(columns="Didi_10"), **PATTERNS)
    jars = read_series(WIDE.drop(columns="Didi_10"), **PATTERNS, prey_controls="Para_10")
    assert jars["Para_10"].absent == ("predator",)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("prey", 2.5, "2.5 is not a whole count"),
        ("ml", 0, "the volume is 0"),
        ("ml", np.nan, "the volume is missing"),
        ("temp", np.nan, "the covariate has a gap"),
    ],
)
def test_a_bad_cell_is_named(column, value, message):
    table = LONG.assign(**{column: LONG[column].where(LONG.index != 7, value)})
    with pytest.raises(InputError, match=f"row .*{column}.*{message}"):
        read_series(table, jar="jar", sampled="ml", covariates="temp")
