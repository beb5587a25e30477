"""Tables that were once misread, by a guess or by a remedy that was one, and others of the same kinds."""

import json
import re
import warnings
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from simstudy import InputError, Series, fit, read_series
from simstudy.config.compose import from_arguments
from tests.conftest import ROOT, SHARED
from tests.data.test_layouts import FRAME, PREDATOR, PREY, TIME, UNTIMED, check, remedy_in

CASES = SHARED / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text()) if CASES.is_dir() else {}
JARS = {jar: FRAME.assign(prey=FRAME.prey * size) for jar, size in (("a", 1), ("b", 3), ("c", 9))}


def check_case(series, expected):
    check(series, *np.array([expected["t"], expected["prey"], expected["predator"]], float))


def refusal(table, **options):
    with pytest.raises(InputError) as error:
        read_series(table, **options)
    return str(error.value)


@pytest.mark.filterwarnings("ignore:.*Left out")
@pytest.mark.parametrize("name", EXPECTED)
def test_a_shared_case(name):
    case = EXPECTED[name]
    try:
        found = read_series(CASES / name, **case["options"])
    except InputError as error:
        found = str(error).removeprefix(str(CASES / name))
    if isinstance(found, str) or "refuse" in case:
        assert (case.get("refuse") or case["or_refuse"]) in found
    elif "jars" in case:
        assert list(found) == list(case["jars"])
        for jar, expected in case["jars"].items():
            check_case(found[jar], expected)
            assert case.get("note", "") in " ".join(found[jar].source.notes)
    else:
        check_case(found, case)


@settings(max_examples=30)
@given(st.dates(date(1950, 1, 1), date(2030, 1, 1)), st.sampled_from([None, "Day"]), st.booleans(), st.integers(1, 40))
def test_a_date_in_parts_is_put_together(first, time, by_name, stretch):
    days = [first + timedelta(days=stretch * each) for each in TIME]
    months = [each.strftime("%b") if by_name else each.month for each in days]
    table = UNTIMED.assign(Year=[each.year for each in days], Month=months, Day=[each.day for each in days])
    series = read_series(table, time)
    assert np.diff(series.time) == pytest.approx(stretch * np.diff(TIME))


def test_a_day_of_the_year_and_a_time_of_day_go_with_their_year_and_date():
    check(read_series(UNTIMED.assign(year=[2021] * 3 + [2022] * 3, doy=[360, 362, 364, 2, 4, 7]), "doy"))
    dates, hours = ["2024-03-01"] * 3 + ["2024-03-02"] * 3, ["06:00", "12:00", "18:00"] * 2
    check(read_series(UNTIMED.assign(date=dates, time=hours)), time=[0.25, 0.5, 0.75, 1.25, 1.5, 1.75])


def test_a_clock_that_starts_again_where_another_column_changes_is_refused():
    assert "'kuukausi'" in refusal(UNTIMED.assign(kuukausi=[5, 5, 5, 6, 6, 6], day=[20, 24, 29, 3, 7, 13]))
    stacked = pd.concat([FRAME.assign(unit="a"), FRAME.assign(unit="b", day=FRAME.day + 0.5)])
    assert remedy_in(refusal(stacked)) == {"group": "unit"}


@pytest.mark.parametrize("form", ["t{}", "Day {}", "{}h", "week_{}"])
def test_times_may_have_a_word_with_their_numbers(form):
    check(read_series(UNTIMED.assign(when=[form.format(each) for each in TIME]), "when"))


@pytest.mark.parametrize("label", ["flask", "Ansatz"])
@pytest.mark.parametrize("order", ["transfer", "jar"])
def test_no_step_is_offered_or_taken_across_jars(label, order):
    table = pd.concat(each.assign(jar=jar, transfer=[f"t{n}" for n in range(6)]) for jar, each in JARS.items())
    table = table.sort_values(order, kind="stable").drop(columns="day").rename(columns={"jar": label})
    for options in ({}, {"step": 1}):
        found = read_series(table, **options | remedy_in(refusal(table, **options)))
        assert {jar: each.prey.tolist() for jar, each in found.items()} == {
            jar: each.prey.tolist() for jar, each in JARS.items()
        }


def test_of_two_columns_that_part_the_rows_the_one_with_smooth_series_is_offered():
    table = pd.concat(
        each.assign(turn=(np.arange(6) + shift) % 3, unit=jar) for shift, (jar, each) in enumerate(JARS.items())
    )
    message = refusal(table)
    assert remedy_in(message) == {"group": "unit"}
    assert "turn" not in message


def test_jars_are_not_averaged_in_silence():
    table = pd.concat(each.assign(jar=jar) for jar, each in JARS.items())
    assert "repeats" not in refusal(table).partition(". ")[2]
    with pytest.warns(UserWarning, match="joins rows that differ in 'jar'"):
        read_series(table, repeats="mean")


def test_what_both_species_share_is_not_their_count():
    long = FRAME.assign(algae_density=[9, 8, 7, 5, 3, 4]).melt(["day", "algae_density"], None, "species", "seen")
    check(read_series(long))
    assert "data.value" in refusal(long.assign(algae_density=np.arange(12.0)))


def test_a_species_may_be_a_sum_of_columns_or_of_labels():
    wide = FRAME.assign(young=FRAME.prey - 20, old=[20, 20, None, 20, 20, 20]).drop(columns="prey")
    prey = np.where(wide.old.isna(), np.nan, PREY)
    check(read_series(wide, prey=["young", "old"]), prey=prey)
    check(
        read_series(wide.melt("day", var_name="stage").dropna(), prey=["young", "old"], predator="predator"), prey=prey
    )
    assert "twice" in refusal(wide, prey=["young", "old"], predator="old")
    (config,) = from_arguments(["+experiment=analyse", "data.prey=[young,1_2]"])
    assert config["data"]["prey"] == ["young", "1_2"]


@pytest.mark.parametrize("place", [0, 3, 5])
def test_a_mistyped_time_is_refused_with_its_row(tmp_path, place):
    table = FRAME.assign(day=np.where(np.arange(6) == place, 3000 if place else -3000, TIME))
    table.to_csv(tmp_path / "counts.csv", index=False)
    assert re.search(f"row {place + 2}, column 'day': -?3000 lies", refusal(tmp_path / "counts.csv"))
    with pytest.raises(InputError, match=r"the time -?3000 lies"):
        fit(Series(*table.sort_values("day").to_numpy().T), "holling2")


def test_bursts_of_samples_are_no_mistyped_times():
    times = (np.arange(6)[:, None] * 7 + np.arange(6) / 1000).ravel()
    assert len(read_series(pd.DataFrame({"day": times, "prey": PREY * 6, "predator": PREDATOR * 6}))) == 36


@pytest.mark.parametrize("shape", ["by time", "by species"])
@pytest.mark.parametrize("kind", ["rda", "rds"])
def test_an_r_matrix_takes_the_times_beside_it(tmp_path, shape, kind):
    matrix = xr.DataArray(UNTIMED.to_numpy(float), {"dim_1": ["prey", "predator"]}, ("dim_0", "dim_1"))
    plain = matrix.values if shape == "by time" else matrix.values.T.copy()
    write = rdata.write_rda if kind == "rda" else rdata.write_rds
    write(tmp_path / f"counts.{kind}", {"y": plain, "times": np.array(TIME, float), "k": np.array([1.0, 2.0])})
    check(read_series(tmp_path / f"counts.{kind}", prey="1", predator="2"))


def test_a_formula_that_was_never_computed_matters_only_where_it_is_used(tmp_path):
    book = openpyxl.Workbook()
    for row in ([*FRAME, "total"], *([*row, f"=B{at}+C{at}"] for at, row in enumerate(FRAME.values.tolist(), 2))):
        book.active.append(row)
    book.save(tmp_path / "counts.xlsx")
    check(read_series(tmp_path / "counts.xlsx"))
    assert "formula" in refusal(tmp_path / "counts.xlsx", prey="total")


def test_the_guide_s_lines_read_delong_and_lyon_s_dishes(shared, monkeypatch):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/guide/files.md").read_text(encoding="utf-8"), re.DOTALL)
    monkeypatch.chdir(shared / "data")
    scope = {}
    with warnings.catch_warnings(action="ignore"):
        exec("import simstudy\n" + next(each for each in blocks if "delong_lyon" in each), scope)
    dishes = scope["dishes"]
    assert pd.Series([each.covariates["temp"][0] for each in dishes.values()]).value_counts().to_dict() == {
        **dict.fromkeys((17, 23, 25), 5),
        **dict.fromkeys((20, 27), 6),
        31: 3,
    }
    first = dishes["17-D1"]
    assert np.column_stack((first.time, first.readings))[:3] == pytest.approx(
        np.array([[0, 50, 2], [2, 240, 2], [4, 1020, 1]]) / [1, 6, 6], rel=0.02
    )


def test_merged_labels_are_read_after_they_were_saved_as_text():
    table = pd.concat(each.assign(jar=[jar, *[None] * 5]) for jar, each in JARS.items())
    assert read_series(table, jar="jar")["c"].prey.tolist() == JARS["c"].prey.tolist()
    assert "the jar is empty" in refusal(table.assign(jar=["a"] * 6 + [None] + ["b"] * 11), jar="jar")


def test_one_bad_cell_does_not_turn_a_date_into_its_day():
    table = UNTIMED.assign(Year=2022, Month=["about 5", 5, 5, 6, 6, 6], Day=[20, 24, 29, 3, 7, 13])
    assert "'about 5' is no month" in refusal(table, time="Day")
