"""Tables as people lay them out. Each gives the right series or a refusal, and a refusal's remedy works."""

import json
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata
import yaml
from hypothesis import event, given, settings
from hypothesis import strategies as st

from simstudy.data.api import read_prey_alone, read_series
from simstudy.data.kills import KillOptions, read_kills
from simstudy.data.options import DataOptions
from simstudy.data.tables.logs import base_in
from simstudy.errors import InputError
from simstudy.experiment.series import Series

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
TIME, PREY, PREDATOR = [0, 2, 4, 7, 9, 12], [60, 150, 280, 130, 55, 90], [5, 8, 19, 36, 20, 11]
FRAME = pd.DataFrame({"day": TIME, "prey": PREY, "predator": PREDATOR})
NAMED = FRAME.rename(columns={"prey": "Hare", "predator": "Lynx"})
BOTH = {"prey": "Hare", "predator": "Lynx"}
UNTIMED = FRAME.drop(columns="day")


def only(found):
    (series,) = found.values() if isinstance(found, dict) else (found,)
    return series


def check(series, time=TIME, prey=PREY, predator=PREDATOR):
    np.testing.assert_allclose(np.column_stack((series.time, series.abundances)), np.transpose([time, prey, predator]))


def remedy_in(message):
    """The first settings that a message spells out, as a shell and then YAML would read them."""
    setting = r"""(?:'data\.\w+=[^']*'|data\.\w+=[^\s,;]*[^\s,;.])"""
    typed = re.search(rf"{setting}(?:(?: |, with ){setting})*", message)[0].replace(", with ", " ")
    return {key: yaml.safe_load(value) for key, value in (each[5:].split("=", 1) for each in shlex.split(typed))}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "counts.csv"
        path.write_text(content if isinstance(content, str) else content.to_csv(index=False), encoding="utf-8")
        return read_series(path, **options)

    return read


@pytest.mark.parametrize("name", EXPECTED)
def test_the_cases_that_the_first_release_got_wrong(name):
    case = EXPECTED[name]
    if "refuse" in case:
        with pytest.raises(InputError) as refusal:
            read_series(CASES / name, **case["options"])
        assert case["refuse"] in str(refusal.value).removeprefix(str(CASES / name))
    elif "rate" in case:
        (kills,) = read_kills(str(CASES / name), KillOptions(**case["options"]))
        assert [kills.prey.tolist(), kills.predator.tolist(), kills.rate.tolist()] == [
            case[key] for key in ("prey", "predator", "rate")
        ]
    else:
        check(
            only(read_series(CASES / name, **case["options"])),
            *np.array([case["t"], case["prey"], case["predator"]], float),
        )


LATER = FRAME.day + 1
OWN_CLOCKS = {
    "time": np.sort([*TIME, *LATER]),
    "prey": np.ravel([[each, np.nan] for each in PREY]),
    "predator": np.ravel([[np.nan, each] for each in PREDATOR]),
}
STEPS = {"time": range(6)}
LONG = NAMED.melt("day", var_name="species", value_name="cover")


def with_names(*names, columns=(FRAME.day, FRAME.prey, LATER, FRAME.predator)):
    return pd.concat(columns, axis="columns").set_axis(names, axis="columns")


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        (FRAME.assign(prey=np.log10(PREY)).rename(columns={"prey": "log10(prey)"}), {}, {}),
        (
            with_names("day", "lnPrey", "lnPred", columns=(FRAME.day, np.log(FRAME.prey), np.log(FRAME.predator))),
            {"prey": "lnPrey", "predator": "lnPred"},
            {},
        ),
        (FRAME.assign(prey=np.log2(FRAME.prey + 1)).rename(columns={"prey": "prey [log2(x+1)]"}), {}, {}),
        (LONG.assign(cover=np.log10(LONG.cover)).rename(columns={"cover": "log_density"}), BOTH, {}),
        (UNTIMED, {}, STEPS),
        (UNTIMED.assign(temperature=[10, 11, 12, 13, 14, 15]), {}, STEPS),
        (UNTIMED.assign(T=[18, 21, 17, 20, 19, 22]), {}, STEPS),
        (UNTIMED.assign(**{"day length": [8, 9, 11, 12, 14, 15]}), {}, STEPS),
        (UNTIMED.assign(silicate=[1, 3, 4, 9, 10, 17]), {}, STEPS),
        (UNTIMED.assign(id=range(1, 7)), {}, STEPS),
        (UNTIMED.T.to_csv(), {}, STEPS),
        (with_names("time", "prey", "time", "predator"), {}, OWN_CLOCKS),
        (with_names("t1", "Hare", "t2", "Lynx"), BOTH | {"time": "t1"}, OWN_CLOCKS),
        (with_names("day", "Hare", "x", "Lynx"), BOTH, OWN_CLOCKS),
        (with_names("day a", "Hare", "day b", "Lynx").iloc[:, ::-1], BOTH | {"time": "day b"}, OWN_CLOCKS),
        (pd.concat([FRAME.assign(prey=FRAME.prey - 5), FRAME.assign(prey=FRAME.prey + 5)]), {}, {}),
        (pd.concat([FRAME.assign(food=food, jar=jar) for food in "ab" for jar in (1, 2)]), {}, {}),
        (pd.concat([FRAME.assign(food=food, jar=jar) for food in "ab" for jar in (1, 2)]), {"group": "food"}, {}),
        (
            with_names("day", "n", "n", columns=(FRAME.day, FRAME.prey, FRAME.predator)),
            {"prey": "n", "predator": "3"},
            {},
        ),
        (
            LONG.assign(
                individuals=np.where(LONG.species == "Lynx", LONG.cover, 12),
                cover=LONG.cover.where(LONG.species == "Hare"),
            ),
            BOTH,
            {},
        ),
    ],
)
def test_a_doubt_is_asked_about_and_the_remedy_works(read, table, options, expected):
    with pytest.raises(InputError) as refusal:
        read(table, **options)
    found = read(table, **options | remedy_in(str(refusal.value)))
    for series in found.values() if isinstance(found, dict) else [found]:
        check(series, **expected)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (FRAME.drop(columns="predator").assign(temperature=PREDATOR), {}, "which column is the predator"),
        (NAMED.assign(Hare=3), {"predator": "Lynx"}, "which column is the prey"),
        (NAMED.assign(prey_added=20), {"predator": "Lynx"}, "which column is the prey"),
        (FRAME.rename(columns={"predator": "prey_sd"}), {}, "which column is the predator"),
        (with_names("day", "prey", "prey", "predator"), {}, r"'prey' \(number 2\) and 'prey' \(number 3\)"),
        (with_names("prey days", "prey", "predator hours", "predator"), {}, "different units"),
        (
            FRAME.replace(55, -999),
            {"detection_limit": 1},
            "-999 is negative; correct it, or write NA if it is missing$",
        ),
        (FRAME.replace(55, "<0.5"), {}, "set data.detection_limit"),
        ("prey,predator\n1,2\n3,4\n,\n5,6\n7,8\n9,1\n", {"step": 1}, "gap after row 3"),
        (FRAME.assign(tank="A-"), {"group": "tank", "select": "A+"}, "there is no group 'A\\+'"),
        (FRAME.assign(tank="1.2"), {"group": "tank", "select": "1_2"}, "there is no group '1_2'"),
        (FRAME, {"log": 10}, "no logarithm of a count"),
        (FRAME, {"log": 3}, "give the base as 10, 2, e or none"),
    ],
)
def test_nothing_else_stands_in_for_what_is_missing(read, table, options, message):
    with pytest.raises(InputError, match=message):
        read(table, **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("table", "options"),
    [
        (FRAME.rename(columns={"day": "Jahr"}), {}),
        (FRAME.assign(date=pd.to_datetime(TIME, unit="D")).iloc[:, [3, 0, 1, 2]], {"time": "day"}),
        (FRAME.assign(prey_sd=PREDATOR, temperature=PREY), {}),
        (NAMED.rename(columns={"Hare": "Log perch"}), {"predator": "Lynx", "log": "none"}),
        ("d,n/ml,n/ml\nt,Hare,Lynx\n" + FRAME.to_csv(index=False, header=False), BOTH),
        (",Hare,Lynx\nday,count,count\n" + FRAME.to_csv(index=False, header=False), BOTH),
        (NAMED.T.to_csv(header=False), BOTH),
        (NAMED.set_index("day").T.to_csv(), BOTH),
        (NAMED.set_index("day").T.rename_axis("species").to_csv(), BOTH),
        (NAMED.set_index("day").T.add_prefix("Day ").to_csv(), BOTH),
        (NAMED.set_index("day").T.to_csv(sep=" ", index_label=False), BOTH),
        (NAMED.T.to_csv(header=False, index=False), {"transposed": True, "time": "1", "prey": "2", "predator": "3"}),
        (NAMED.set_index("day").T.assign(jar="A").set_index("jar", append=True).to_csv(), {"prey": "Hare A"}),
    ],
)
def test_ordinary_layouts(read, table, options):
    check(read(table, **options))


def test_frames_and_r_objects_in_either_direction(tmp_path):
    check(read_series(FRAME.T))
    check(read_series(FRAME.set_index("day").T))
    objects = {"plain": FRAME.to_numpy(float), "columns": {name: FRAME[name].to_numpy(float) for name in FRAME}}
    rdata.write_rda(tmp_path / "all.RData", objects)
    with pytest.raises(InputError, match="one of plain, columns"):
        read_series(tmp_path / "all.RData")
    check(read_series(tmp_path / "all.RData", prey="2", predator="3", sheet="plain"))
    check(read_series(tmp_path / "all.RData", sheet="columns"))
    rdata.write_rds(tmp_path / "one.rds", FRAME)
    check(read_series(tmp_path / "one.rds"))


def test_readings_around_the_detection_limit(read):
    series = read(FRAME.replace({55: -0.3, 8: "<1", 20: 0}), detection_limit=(0.4, 1))
    check(series, prey=[60, 150, 280, 130, 0.2, 90], predator=[5, 0.5, 19, 36, 0.5, 11])


def test_a_missed_first_sample_keeps_its_step(read):
    series = read("prey,predator\nNA,NA\n" + UNTIMED.to_csv(index=False, header=False), step=2)
    check(series, range(0, 14, 2), [np.nan, *PREY], [np.nan, *PREDATOR])


def test_what_may_have_been_misread_gets_a_warning(read):
    logged = FRAME.assign(prey=np.log(PREY), predator=np.log(PREDATOR))
    for table, options, warning, answer in (
        (logged, {}, "look like logarithms", {"log": "none"}),
        ("Counts (log-transformed)\n" + FRAME.to_csv(index=False), {}, "speaks of logarithms", {"log": False}),
        (FRAME.rename(columns={"predator": "Lynx"}), {}, "taken as the predator", {"predator": "Lynx"}),
        (UNTIMED.assign(x=range(0, 12, 2)), {}, "taken as the time", {"time": "x"}),
    ):
        with pytest.warns(UserWarning, match=warning):
            read(table, **options)
        assert read(table, **answer).source.doubts == ()
    check(read(logged, log="e"))


def test_names_of_logarithms_and_of_other_things():
    logs = {"log10_prey": "10", "LogPrey": "", "prey (ln)": "e", "logN": "", "preyLog2": "2", "Log₁₀ CFU": "10"}
    logs |= {"log.dens": "", "log1p(prey)": "e", "LOG10PREY": "10", "lg(N)": "10", "natural log of prey": "e"}
    others = dict.fromkeys(("Loggerhead", "LOGGERHEAD", "logger", "Logan", "ecology", "catalog", "kiln", "lg_fish"))
    assert {name: base_in(name) for name in logs | others} == logs | others


def test_the_prey_alone_and_feeding_trials_get_the_same_checks(tmp_path):
    path = tmp_path / "table.csv"
    pd.DataFrame({"day": TIME, "log10 cells": np.log10(PREY)}).to_csv(path, index=False)
    with pytest.raises(InputError, match=r"data\.log=10"):
        read_prey_alone(str(path), DataOptions())
    check(read_prey_alone(str(path), DataOptions(log=10, group="tank")), predator=[np.nan] * 6)

    trials = pd.DataFrame({"ln prey": np.log(PREY), "eaten": PREDATOR, "prey left": TIME, "predator size": PREY})
    trials.to_csv(path, index=False)
    with pytest.raises(InputError, match=r"as in data\.predator=1"):
        read_kills(str(path), KillOptions())
    with pytest.raises(InputError, match=r"data\.log=e"):
        read_kills(str(path), KillOptions(predator="2"))
    (kills,) = read_kills(str(path), KillOptions(predator="2", duration="4", log="e"))
    np.testing.assert_allclose([kills.prey, 8 * kills.rate], [PREY, PREDATOR])


@st.composite
def laid_out(draw):
    """A known series, a table that holds it among other things, and the options that leave no doubt."""
    rng, flip = np.random.default_rng(draw(st.integers(0, 2**32))), lambda: draw(st.integers(0, 3)) == 0
    count, has_time = draw(st.integers(6, 14)), not flip()
    time = np.cumsum(rng.integers(1, 5, count)).astype(float) if has_time else 0.5 * np.arange(count)
    prey, predator = (rng.permutation(count) * 7.0 + low for low in (40, 3))
    names = draw(st.sampled_from([("prey", "predator"), ("Hare", "Lynx"), ("Prey count", "Predator count")]))
    clock = draw(st.sampled_from(["day", "time", "t", "Tag", "Week"]))
    options = {} if has_time else {"step": 0.5}
    columns = {names[0]: prey, names[1]: predator}
    if logged := flip():
        columns, options["log"] = {f"log10 {name}": np.log10(values) for name, values in columns.items()}, 10
    options |= dict(zip(("prey", "predator"), columns, strict=True))
    truth, table = Series(time, prey, predator), pd.DataFrame(columns)
    if has_time:
        table.insert(0, clock, time)
        options["time"] = clock

    shape = draw(st.sampled_from(["wide", "long", "turned"]))
    if has_time and shape != "long" and flip():
        table.insert(2, second := f"{clock}2", time + 0.25)
        options["predator_time"] = second
        both_times = np.ravel([time, time + 0.25], "F")
        truth = Series(both_times, np.ravel([prey, prey * np.nan], "F"), np.ravel([predator * np.nan, predator], "F"))
    if shape == "long":
        table = table.melt([clock] * has_time, var_name="species", value_name="count")
        options |= {"species": "species", "value": "count"}
    beside = {"temperature": np.sort(rng.random(len(table))) + 15, "pH": rng.random(len(table)) + 7, "plots": 12.0}
    for name in draw(st.lists(st.sampled_from(list(beside)), unique=True)):
        table.insert(draw(st.sampled_from([0, table.shape[1]])), name, beside[name])
    if shape != "turned":
        if has_time and not logged and flip():
            table, options["repeats"] = pd.concat([table, table.sample(2, random_state=rng)]), "mean"
        if has_time and flip():
            other = table.assign(**{name: table[name] + 1 for name in (*columns, "count") if name in table})
            table = pd.concat(
                [
                    other.assign(food="low", jar="1_2"),
                    table.assign(food="low", jar="12"),
                    other.assign(food="high", jar="12"),
                ]
            )
            options |= {"group": ["food", "jar"], "select": "low/12"}
        if has_time and flip():
            table = table.sample(frac=1, random_state=rng)

    separator, decimal = draw(st.sampled_from([(",", "."), (";", ","), ("\t", ".")]))
    if shape == "turned":
        text = table.T.to_csv(header=flip(), sep=separator, decimal=decimal)
    else:
        lines = table.to_csv(index=False, sep=separator, decimal=decimal).splitlines()
        if flip():
            lines.insert(
                draw(st.integers(0, 1)), separator.join("(n/ml)" if name in columns else "(-)" for name in table)
            )
        text = "\n".join(lines)
    return truth, "Pond 3\n" * flip() + text, options


@settings(max_examples=150)
@given(laid_out(), st.randoms(use_true_random=False))
def test_any_layout_gives_the_series_or_a_refusal_and_never_another(tmp_path_factory, case, random):
    truth, text, options = case
    path = tmp_path_factory.getbasetemp() / "layout.csv"
    path.write_text(text)
    some = {key: value for key, value in options.items() if random.random() < 0.5}
    if "group" in some:
        some["select"] = options["select"]
    if "group" in options and "group" not in some:
        some.pop("repeats", None)  # that would ask for the mean of the jars
    with warnings.catch_warnings(action="ignore"):
        check(only(read_series(path, **options)), truth.time, truth.prey, truth.predator)
        try:
            found = only(read_series(path, **some))
        except InputError:
            event("refused")
        else:
            check(found, truth.time, truth.prey, truth.predator)
