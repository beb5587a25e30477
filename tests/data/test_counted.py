"""Tables of any species, in each layout."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simstudy import InputError, read_series

DAYS = np.arange(8.0)
TABLE = pd.DataFrame(
    {"day": DAYS, "Chlorella": 50 + DAYS**2, "Juveniles": 3 + DAYS, "Adults": 9 - DAYS, "Hydra": DAYS % 3}
)
COUNTED = {"algae": "Chlorella", "grazers": ["Juveniles", "Adults"], "hunters": "Hydra"}


@settings(max_examples=30)
@given(st.integers(1, 8), st.sampled_from(["wide", "long", "turned", "a column for each jar"]), st.integers(0, 99))
def test_every_layout_gives_the_same_readings(count, layout, seed):
    rng = np.random.default_rng(seed)
    names = ["alga", "diatom", "rotifer", "daphnia", "copepod", "hydra", "ciliate", "mite"][:count]
    readings = rng.integers(1, 900, (len(DAYS), count)).astype(float)
    table = pd.DataFrame(readings, columns=names).assign(day=DAYS)
    table = table[rng.permutation(table.columns)]
    if layout == "long":
        table = table.melt("day", var_name="species", value_name="count")
    elif layout == "turned":
        table = table.set_index("day").T.rename_axis("day").reset_index()
    elif layout != "wide":
        table = table[["day"]].assign(**{f"{name}_{jar}": table[name] for name in names for jar in (1, 2)})
    found = read_series(table, counted=names, **({"transposed": True} if layout == "turned" else {}))
    for series in found.values() if isinstance(found, dict) else [found]:
        assert series.species == tuple(names)
        np.testing.assert_array_equal(series.readings, readings)


def test_columns_are_added_up_and_options_go_by_species():
    series = read_series(TABLE, counted=COUNTED, sampled={"grazers": 2, "hunters": 5})
    assert series.by_species["grazers"].tolist() == [12] * 8
    np.testing.assert_array_equal(series.sampled[0], [np.nan, 2, 5])
    assert series.source.title_of("grazers") == "Juveniles + Adults"


def test_one_species_takes_the_only_column():
    assert read_series(TABLE[["day", "Adults"]], counted=["N"]).by_species["N"][0] == 9


def test_a_species_that_is_always_zero_is_absent_unless_the_jars_are_named():
    jars = pd.concat([TABLE.assign(tank="a"), TABLE.assign(tank="b", Hydra=0), TABLE.assign(tank="c", Hydra=0)])
    assert [jar.absent for jar in read_series(jars, counted=COUNTED, jar="tank").values()] == [
        (),
        ("hunters",),
        ("hunters",),
    ]
    named = read_series(jars, counted=COUNTED, jar="tank", absent={"hunters": "c"})
    assert [jar.absent for jar in named.values()] == [(), (), ("hunters",)]
    with pytest.raises(InputError, match=r"data\.absent\.hunters: the species hunters was seen there"):
        read_series(jars, counted=COUNTED, jar="tank", absent={"hunters": "a"})


def test_slight_negatives_are_kept_and_a_code_for_a_gap_is_not():
    assert read_series(TABLE.assign(Hydra=DAYS - 0.1), counted=COUNTED).readings.min() == -0.1
    assert (
        read_series(TABLE.assign(Hydra=DAYS - 0.1), prey="Adults", predator="Hydra", negatives=True).predator[0] == -0.1
    )
    with pytest.raises(InputError, match="-999 is negative; correct it, or write NA"):
        read_series(TABLE.assign(Hydra=np.where(DAYS == 3, -999, DAYS)), counted=COUNTED)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"counted": {"algae": "Clorella"}},
            "data.counted.algae: there is no column 'Clorella'; did you mean Chlorella",
        ),
        ({"counted": ["algae", "Hydra"]}, "which column is the algae; set data.counted.algae"),
        ({"counted": {"a": "Hydra", "b": "Hydra"}}, "come to 'Hydra' twice"),
        ({"counted": COUNTED, "prey": "Hydra"}, "stands in for data.prey"),
        ({"counted": COUNTED, "sampled": [1, 2]}, r"one for each as \[algae, grazers, hunters\]"),
        ({"counted": list("abcdefghi")}, "at most 8 species"),
        ({}, "set data.counted"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        read_series(TABLE, **options)
