"""The model's own likelihood on rough cultures, in small jars and in jars that differ. Each part is run by itself."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

import simstudy
from scripts.benchmarks import results
from scripts.benchmarks.problems import MODELS, counted_jars, drawn_world, share, timed
from scripts.benchmarks.results import DATA, Row, Table, as_table, measured, options, save
from scripts.benchmarks.rough_worlds import CULTURES, DIFFERING, QUIET, log_likelihood
from simstudy import Fit, Model, Series, fit, read_series
from simstudy.comparison.findings.reasons import in_plain_words
from simstudy.models.solutions.paths import fastest_rate
from simstudy.simulation.noise import Noise
from simstudy.studies.identification.verdicts import Verdicts

_RATES = ("r", "K", "a", "h", "e", "mu")
_SCARCE = "3 prey and 0.5 predators in a count"


def _true_first(index: int) -> tuple[str, str]:
    return MODELS[index % 2], MODELS[1 - index % 2]


def _median(values: pd.Series, digits: int = 2) -> str:
    """With its 95% interval, from the ranks."""
    ordered = np.sort(values.dropna())
    rank = max(int(stats.binom.ppf(0.025, len(ordered), 0.5)) - 1, 0)
    return f"{np.median(ordered):.{digits}f} ({ordered[rank]:.{digits}f}–{ordered[-1 - rank]:.{digits}f})"


def _reference(jars: list[Series], found: Fit) -> list[float]:
    """Two runs of it, with steps that suit the fit's rates."""
    problem = found._posed
    change = fastest_rate(problem.model, found.parameters, problem.probes) * problem.interval
    steps = int(np.clip(2 * change, 12, 48))
    particles = (20_000 if len(jars) > 5 else 8000) * 12 // steps  # fast rates get fewer, for the same work
    return [log_likelihood(jars, found.model, found.parameters, particles, steps, seed) for seed in range(2)]


def accuracy(case: tuple[str, int]) -> Row:
    culture, index = case
    models = _true_first(index)
    if culture == _SCARCE:
        jars = counted_jars(drawn_world(index), 5, (3, 0.5), Noise(cv=0.1, sigma=(0.1, 0.3)[index // 2 % 2]), index)
    else:
        jars = CULTURES[culture].run(models[0], index)
    fits = [fit(jars, model, random=[]) for model in models]
    if not all(each.found for each in fits):
        return {}
    runs = np.array([_reference(jars, each) for each in fits])
    reference = np.logaddexp(*runs.T) - np.log(2)
    own = np.array([each.log_likelihood for each in fits])
    row = {"noise": abs(runs[0, 0] - runs[0, 1]) / 2}
    for name, found in (("own", own), ("gaussian", np.array([each.check(10).gaussian for each in fits]))):
        lead, true_lead = (fits[1].aicc - fits[0].aicc - 2 * np.diff(each - own)[0] for each in (found, reference))
        row |= {f"{name} error": abs(found - reference)[0], f"{name} lead": abs(lead - true_lead)}
        row[f"{name} leader"] = (lead > 0) != (true_lead > 0)
    return row


def of_accuracy(size: int, workers: int | None) -> tuple[str, Table]:
    rows = [["Culture", "Filter", "Error in log L", "Error in the lead", "Another leader", "The reference's own error"]]
    for culture, count in (*((name, size) for name in CULTURES), (_SCARCE, 3 * size)):
        found = measured("rough accuracy", [(culture, index) for index in range(count)], accuracy, workers)
        for name, label in (("own", "default"), ("gaussian", "Gaussian")):
            errors = (_median(found[f"{name} {kind}"], 1) for kind in ("error", "lead"))
            rows.append([culture, label, *errors, share(found[f"{name} leader"]), f"{found.noise.median():.1f}"])
    return f"{size} experiments of each culture, and {3 * size} with low counts", rows


def bias(case: tuple[str, int]) -> Row:
    culture, model = replace(CULTURES[case[0]], jars=30), _true_first(case[1])[0]
    jars = culture.run(model, case[1])
    fits = {exact: fit(jars, model, exact=exact, random=[]).parameters for exact in (True, False)}
    return {f"{exact} {name}": fits[exact][name] / culture.rates[model][name] for exact in fits for name in _RATES}


def of_bias(size: int, workers: int | None) -> tuple[str, Table]:
    rows = [["Culture", "Filter", *_RATES]]
    for culture in ("rough", "crashing"):
        found = measured("rough bias", [(culture, index) for index in range(size)], bias, workers)
        for exact, label in ((True, "default"), (False, "Gaussian")):
            rows.append([culture, label, *(_median(found[f"{exact} {name}"]) for name in _RATES)])
    return f"{size} experiments of 30 jars for each culture", rows


_FOR_INTERVALS = {
    "rough": (CULTURES["rough"], None),
    "crashing": (CULTURES["crashing"], None),
    "quiet, with jars that differ by a fifth": (replace(QUIET, spread=0.2), None),
    "the same, with `random=[]`": (replace(QUIET, spread=0.2), []),
    "quiet, with equal jars": (QUIET, None),
}


def intervals(case: tuple[str, int]) -> Row:
    (culture, random), model = _FOR_INTERVALS[case[0]], _true_first(case[1])[0]
    found = fit(culture.run(model, case[1]), model, random=random)
    table, truth = found.summary(), culture.rates[model]
    row = {name: table.low[name] <= truth[name] <= table.high[name] for name in _RATES}
    return row | {"differ": any(name.startswith("spread") for name in found.parameters)}


def of_intervals(size: int, workers: int | None) -> tuple[str, Table]:
    rows = [["Culture", "The intervals hold", "Those of r, K, a and mu", "The jars are found to differ"]]
    for culture, (own, _) in _FOR_INTERVALS.items():
        count = size if own.sigma > QUIET.sigma else 2 * size
        found = measured("rough intervals", [(culture, index) for index in range(count)], intervals, workers)
        rows.append([culture, share(found[list(_RATES)]), share(found[list(DIFFERING)]), share(found.differ)])
    return f"{size} experiments of each rough culture, and {2 * size} of each quiet one", rows


def small_jars(index: int) -> Row:
    world = drawn_world(index)
    volume = 30 / world.equilibrium[1]
    jars = counted_jars(world, 5, (20, 3), Noise(cv=0.1, sigma=0.1, volume=volume), index)
    row = {}
    for given in (volume, None):
        own, rival = (fit([replace(jar, volume=given) for jar in jars], model) for model in _true_first(index))
        row["given" if given else "left out"] = own.found and not rival.aicc <= own.aicc
    return row


def of_small_jars(size: int, workers: int | None) -> tuple[str, Table]:
    found = measured("rough small jars", range(size), small_jars, workers)
    rows = [["The volume", "The true model leads"], *([f"is {name}", share(found[name])] for name in found)]
    return f"{size} experiments", rows


def of_verdicts(size: int, workers: int | None) -> tuple[str, Table]:
    rows = [["Experiment", "Right", "Wrong", "Undecided", "Neither fits"]]
    for name in ("rough", "crashing"):
        keys = {"design.parameter_sets": size, "fit.effort": "standard"} | (
            {"cluster": "serial"} if workers == 1 else {}
        )
        run = results.study(name, keys)
        found = Verdicts(run.results).by_kind.transpose("kind", "outcome", ...).values[0]
        rows.append([f"`{name}`", *(share(each.ravel()) for each in found)])
    return f"{size} experiments of each model", rows


def _warm(response: str) -> Model:
    """The rates of growth, of attack and of death each change with the temperature by a factor of their own."""
    crowding = "P" if response == "ratio2" else "1"
    attack = "a * exp(q_a * (temp - 23))"
    return Model(
        f"warm_{response}",
        f"{attack} * N / ({crowding} + {attack} * h * N)",
        growth="r * exp(q_r * (temp - 23)) * N * (1 - N / K)",
        mortality="mu * exp(q_mu * (temp - 23))",
        covariates=["temp"],
    )


def _thirty_dishes() -> dict[str, Series]:
    """As docs/guide/files.md reads them."""
    sheet = pd.read_excel(DATA / "delong_lyon_2020.xlsx", "Population densities per mL", header=2)
    failed = ["17-D3", "23-D3", "25-D3", "31-D2", "31-D3", "31-D6"]
    rows = sheet[(sheet.Treatment == "Didinium") & ~sheet["Dish ID"].isin(failed)].rename(columns={"Temp": "temp"})
    rows["species"] = rows.duplicated("Dish ID").map({False: "prey", True: "predator"})
    long = rows.melt(["Dish ID", "Treatment", "temp", "species"], var_name="day", value_name="density").dropna()
    return read_series(long, jar="Dish ID")


def thirty(model: str) -> Row:
    found, seconds = timed(fit, _thirty_dishes(), _warm(model))
    return {
        "Model": f"`{model}`",
        "AICc": f"{found.aicc:.1f} ± {2 * found.log_likelihood_error:.1f}",
        "By the Gaussian filter": f"{found.aicc + 2 * (found.log_likelihood - found.check(10).gaussian):.1f}",
        "q of r, a and mu": ", ".join(f"{found.parameters[f'q_{name}']:.2f}" for name in ("r", "a", "mu")),
        "CPU seconds": f"{seconds:.0f}",
    }


def of_dishes(_: int, workers: int | None) -> tuple[str, Table]:
    return "the 30 dishes of DeLong and Lyon", as_table(measured("rough dishes", MODELS, thirty, workers))


def dish_verdict(line: str) -> Row:
    """By a default analysis, on all cores."""
    jars = read_series(DATA / f"delong_{line.replace(' ', '')}.csv", prey="Paramecium_*", predator="Didinium_*")
    before = os.times()
    found = simstudy.analyse(jars)
    *cpu, clock = np.subtract(os.times(), before) / 60
    found.save(results.LOGS / f"{line}-{results.commit()}".replace(" ", "_"))
    return (
        {"Dishes": line}
        | {f"AICc of `{model}`": f"{each.aicc:.1f}" for model, each in found.fits.items()}
        | {"Verdict": found.verdict, "Its reason": in_plain_words(found.headline, found.procedure)}
        | {"CPU minutes": f"{sum(cpu):.0f}", "Minutes on two cores": f"{clock:.0f}"}
    )


def of_dish_verdicts(*_: object) -> tuple[str, Table]:
    found = measured("rough dish verdicts", ("line 33", "line 9"), dish_verdict)
    return "the data of DeLong and others", as_table(found)


PARTS: dict[str, Callable[[int, int | None], tuple[str, Table]]] = {
    "accuracy": of_accuracy,
    "bias": of_bias,
    "intervals": of_intervals,
    "small_jars": of_small_jars,
    "verdicts": of_verdicts,
    "dishes": of_dishes,
    "dish_verdicts": of_dish_verdicts,
}


def main() -> None:
    parser = options(__doc__, 20, "experiments for each row")
    parser.add_argument("part", choices=PARTS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # low counts often begin with zeros
    size, table = PARTS[arguments.part](arguments.series, arguments.workers)
    save("rough", size, {arguments.part: table})


if __name__ == "__main__":
    main()
