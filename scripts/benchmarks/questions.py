"""How well the questions behind a verdict are answered. Each part is run by itself."""

import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from scripts.benchmarks.problems import MODELS, drawn_world, share
from scripts.benchmarks.results import DATA, Row, Table, measured, options, save
from scripts.benchmarks.strangers import COURSES, mismatched_years, strangers
from simstudy import Model, Series, fit, read_series
from simstudy.comparison.calibration import CANNOT_TELL
from simstudy.comparison.findings.answers import exponent_in_words, standing_of
from simstudy.comparison.problems import Comparison
from simstudy.comparison.questions.averaging import allowed_models, pooled_forecaster
from simstudy.comparison.stages import verdict_alone
from simstudy.data import catalogue
from simstudy.data.published import lake_geneva_seasons
from simstudy.experiment.jars import Experiment
from simstudy.inference.posterior import draw_posterior
from simstudy.interface.analyse import checked_keys
from simstudy.models.library import get_model
from simstudy.models.schedule import Schedule
from simstudy.simulation.jars import plan_of, run_jar
from simstudy.simulation.noise import Noise, in_a_new_jar
from simstudy.simulation.stepping import Stepping
from simstudy.simulation.world import World
from simstudy.util.seeds import rng_for

_NOISE = Noise(cv=0.15, sigma=0.1)
_SAMPLES, _AHEAD = 20, 4
_CHOSEN_ON = 40  # the worlds on which the interval of m and the forecast's shares were settled
_SETTINGS = {"methods": ["likelihood"], "effort": "standard", "calibration": {"samples": 99}}
_SETTINGS |= {"bootstrap": {"samples": 0, "interference": 0}}
_TOO_LONG = "blasius_c1"  # a year of daily counts
_YEARS, _JARS = "Lake Geneva's algae of one year, with the grazers of another", "four jars, with each course in turn"
_CROWDED = Model("crowded", "a * N / (P^m + a * h * N)", mortality="mu * (0.75 + 0.25 * P / P_usual)")
_WARM = Model("warm", "holling2", growth="r * exp(q * (temp - 20)) * N * (1 - N / K)", covariates=["temp"])


def _comparison(jars: Sequence[Series], models: Sequence[str] = MODELS) -> Comparison:
    experiment = Experiment.of(jars[0] if len(jars) == 1 else list(jars))
    return Comparison(experiment, checked_keys(models, 0, _SETTINGS, experiment.species).procedure)


def _run(world: World, samples: int, *seed: object, spacing: int = _SAMPLES) -> Series:
    plan = plan_of(Schedule(np.arange(samples) * world.duration / (spacing - 1)))
    run = run_jar(world, plan, _NOISE, Stepping(steps=5000), rng_for(1, *seed))
    assert run, "a path ran away"
    return run.series


def stranger(case: tuple[str, object]) -> Row:
    kind, which = case
    if kind == _YEARS:
        jars = [mismatched_years("ed")[which]]
    else:
        jars = strangers(COURSES[which % len(COURSES)], which, 4) if kind == _JARS else strangers(kind, which)
    verdict = verdict_alone(_comparison(jars))[1]
    return {"kind": kind, "named": verdict.answer in MODELS, "plainly": verdict.plain_answer in MODELS}


def of_strangers(size: int, workers: int | None) -> dict[str, Table]:
    cases = [*itertools.product((*COURSES, _JARS), range(size)), *((_YEARS, each) for each in mismatched_years("ed"))]
    found = measured("questions strangers", cases, stranger, workers)
    groups = ("All", found), *found.groupby("kind", sort=False)
    rows = [[kind[0].upper() + kind[1:], share(own.named), share(own.plainly)] for kind, own in groups]
    return {"strangers": [["What they follow", "A response is named", "Among the plain rivals"], *rows]}


def _with_exponent(index: int, m: float, crowded: bool) -> World:
    """A world of either rival, with another m and the same equilibrium. Each extreme has that rival's own worlds."""
    index = index if m == 0.5 else 2 * index + int(m)
    world = drawn_world(index)
    predators = world.equilibrium[1]
    parameters = {**world.parameters, "m": m, "a": world.parameters["a"] * predators ** (m - index % 2)}
    if crowded:
        return replace(world, model=_CROWDED, parameters=parameters | {"P_usual": predators})
    return replace(world, model=get_model("hassell_varley2"), parameters=parameters)


def exponent(case: tuple[float, bool, int]) -> Row:
    m, crowded, index = case
    whole = _run(_with_exponent(index, m, crowded), _SAMPLES + _AHEAD, "exponent", *case)
    comparison = _comparison([Series(whole.time[:_SAMPLES], *whole.readings[:_SAMPLES].T)])
    fits, verdict = verdict_alone(comparison, answer_only=False)
    curves = verdict.tests.interference
    row: Row = {"m": m, "crowded": crowded, "named": verdict.answer in MODELS, "between": verdict.lies_between}
    for name, (_, low, high) in {"": curves.interference, "plain_": curves.plain}.items() if curves else ():
        row |= {f"{name}holds": low <= m <= high, f"{name}width": min(high, 3) - low}
    if verdict.answer == CANNOT_TELL:
        by_model = {each.model: each for each in fits}
        allowed, leader = allowed_models(verdict.survival), verdict.survival.leader
        wanted = {leader, *(each.name for each in allowed)} & set(by_model)
        posteriors = {name: draw_posterior(comparison.as_fitted(by_model[name]), by_model[name]) for name in wanted}
        alone = [allowed[0]._replace(name=leader, model=leader, variant=None)]
        for name, models in (("pooled", allowed), ("alone", alone)):
            band = pooled_forecaster(comparison, models, by_model, posteriors).predict(whole.time[_SAMPLES:], True, 0)
            later = whole.readings[_SAMPLES:]
            # A zero says only that the species was too scarce to be seen.
            floor = np.where(later == 0, np.nanmin(whole.abundances, axis=0), later)
            row[name] = ((band.low.values <= floor) & (later <= band.high.values)).ravel()
    return row


def of_interference(size: int, workers: int | None) -> dict[str, Table]:
    worlds = (0.0, False), (0.5, False), (1.0, False), (0.0, True)
    cases = [(*world, _CHOSEN_ON + index) for world in worlds for index in range(size)]
    found = measured("questions interference", cases, exponent, workers).fillna({"holds": False, "plain_holds": False})
    rows = [["True m", "The interval holds it", "Median width", "Without explanations", "A rival is named", "Between"]]
    for (m, crowded), own in found.groupby(["m", "crowded"], sort=False):
        held = share(own.holds), f"{own.width.median():.2f}", share(own.plain_holds)
        rows.append([f"{m:g}{', with crowding' * crowded}", *held, share(own.named), share(own.between)])
    titles = {"pooled": "`result.predict`", "alone": "That of the best rival alone"}
    bands = [[title, share(found[name].dropna().tolist())] for name, title in titles.items()]
    return {"interference": rows, "forecast": [["The band", "Holds a later reading"], *bands]}


def extra(case: tuple[float, int, int]) -> Row:
    lost, jars, index = case
    world = drawn_world(2 * index)
    (prey, predators), a, h = world.equilibrium, world.parameters["a"], world.parameters["h"]
    # Without c, a predator would eat more, and `lost` of that is what c takes. The equilibrium stays as it was.
    eaten = a * prey / (1 + a * h * prey)
    unhindered = eaten / (1 - lost)
    h *= 1 - lost
    a = unhindered / (prey * (1 - unhindered * h))
    c = (a * prey / eaten - 1 - a * h * prey) / predators
    world = replace(
        world, model=get_model("beddington"), parameters={**world.parameters, "a": a, "h": h, "c": max(c, 0)}
    )
    comparison = _comparison(
        [_run(world, _SAMPLES, "extra", *case, jar) for jar in range(jars)], ("holling2", "beddington")
    )
    verdict = verdict_alone(comparison)[1]
    answers = [standing_of(each, verdict, 0.05) for each in verdict.tests.extras]
    return {"lost": lost, "jars": jars, "answer": next(iter(answers), "cannot tell")}


def of_extra(size: int, workers: int | None) -> dict[str, Table]:
    cases = [(lost, 1, index) for lost in (0, 0.2, 0.5) for index in range(size)]
    cases += [(0, 3, index) for index in range(size // 2)]
    answers = "needed", "small", "cannot tell"
    rows = [["What c takes of a predator's food", "Jars", *map(str.capitalize, answers)]]
    for (lost, jars), own in measured("questions extra", cases, extra, workers).groupby(["lost", "jars"], sort=False):
        rows.append([f"{lost:.0%}", jars, *(share(own.answer == each) for each in answers)])
    return {"extra": rows}


def treatments(case: tuple[bool, int]) -> Row:
    """Eight jars that differ by a fifth. Three have more food, and each has a temperature and a shelf."""
    has_effects, index = case
    world, rng = drawn_world(2 * index), rng_for(1, "jars", *case)
    truth = {"K": 1.5, "q": 0.04} if has_effects else {"K": 1.0, "q": 0.0}
    jars = []
    for jar, temp in enumerate((14, 22, 26, 18, 14, 26, 18, 22)):
        own = in_a_new_jar(world.parameters, dict.fromkeys(("r", "K", "a", "mu"), 0.2), rng)
        own |= {"K": own["K"] * truth["K"] ** (jar > 4), "r": own["r"] * math.exp(truth["q"] * (temp - 20))}
        series = _run(replace(world, parameters=own), 10, "treatments", *case, jar, spacing=10)
        jars.append(
            replace(series, covariates={"food": "rich" if jar > 4 else "poor", "temp": temp, "shelf": "ab"[jar % 2]})
        )
    found = fit(jars, _WARM, varying={"K": "food"}, exact=False).effects().set_index("covariate")
    row: Row = {"has_effects": has_effects, "shelf": np.resize(found.p[["shelf"]] <= 0.05, 3)}
    for covariate, name in (("food", "K"), ("temp", "q")):
        own = found.loc[covariate]
        row |= {covariate: own.p <= 0.05, f"{covariate}_holds": own.low <= truth[name] <= own.high}
    return row


def of_effects(size: int, workers: int | None) -> dict[str, Table]:
    cases = [*((False, index) for index in range(size)), *((True, index) for index in range(size // 4))]
    found = measured("questions effects", cases, treatments, workers)
    none, some = found[~found.has_effects], found[found.has_effects]
    rows = [["The test", "Fires without an effect", "Fires with one", "Its interval then holds the truth"]]
    for name, title in (("food", "K by treatment"), ("temp", "r against temperature")):
        rows.append([title, share(none[name]), share(some[name]), share(some[f"{name}_holds"])])
    return {"effects": [*rows, ["A treatment that the fit does not use", share(none.shelf.tolist()), "–", "–"]]}


def published(name: str) -> Row:
    series = read_series(name, dir=DATA)
    procedure = checked_keys(MODELS, 0, _SETTINGS | {"effort": "thorough"}, series.species).procedure
    verdict = verdict_alone(Comparison(Experiment.of(series), procedure), answer_only=False)[1]
    row = {
        "name": name,
        "plain": verdict.plain_answer,
        "verdict": verdict.answer,
        "shown": not verdict.may_be_strangers,
    }
    return row | {"m": exponent_in_words(verdict) if verdict.tests.interference else "–"}


def of_published(_: int, workers: int | None) -> dict[str, Table]:
    names = [name for name in catalogue.NAMES if name != _TOO_LONG]
    found = measured("questions published", names, published, workers)
    is_geneva = found.name.isin(lake_geneva_seasons().index)
    rows = [["Series", "Interaction is shown", "A plain rival is named", "The verdict names one"]]
    for title, own in (("All", found), ("Lake Geneva", found[is_geneva]), ("The others", found[~is_geneva])):
        counts = own.shown, own.plain.isin(MODELS), own.verdict.isin(MODELS)
        rows.append([title, *(f"{each.sum()} of the {len(own)}" for each in counts)])
    told = found[found.shown | found.plain.isin(MODELS)]
    each = [[f"`{row.name}`", "yes" if row.shown else "no", row.plain, row.verdict, row.m] for row in told.itertuples()]
    return {
        "published": rows,
        "each_published": [["Series", "Interaction is shown", "Among the plain rivals", "Verdict", "m"], *each],
    }


PARTS: dict[str, Callable[[int, int | None], dict[str, Table]]] = {
    "strangers": of_strangers,
    "interference": of_interference,
    "extra": of_extra,
    "effects": of_effects,
    "published": of_published,
}


def main() -> None:
    parser = options(__doc__, 40, "experiments for each row")
    parser.add_argument("part", choices=PARTS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    size = "the catalogue" if arguments.part == "published" else f"{arguments.series} experiments for each row"
    save("questions", size, PARTS[arguments.part](arguments.series, arguments.workers))


if __name__ == "__main__":
    main()
