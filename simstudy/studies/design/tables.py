"""Each design's chance of achieving the aim, and the cheapest that will do."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.simulation.apparatus import Apparatus
from simstudy.simulation.given import Given
from simstudy.simulation.noise import Noise
from simstudy.studies.design.aims import Interval
from simstudy.studies.design.config import Config
from simstudy.studies.design.costs import Costs
from simstudy.studies.identification.aim import Aim
from simstudy.studies.identification.outcomes import Outcomes
from simstudy.studies.identification.scenario import Scenario
from simstudy.studies.identification.tables import Estimates, further_estimates
from simstudy.studies.shared.estimates import method_label, summarise, tidy
from simstudy.util import wording
from simstudy.util.monte_carlo import Rate, quantile, rate


@dataclass(frozen=True)
class Option:
    """One design, analysed by one method."""

    scenario: Scenario
    method: str
    chance: Rate
    circumstances: str
    """What an experimenter does not choose: the noise, rules and world; and the method, if there are several."""
    shows: tuple[str, ...] = ()
    """The headings of the scenario's `equipment` that are worth telling."""
    price: float | None = None
    """If the keys give costs."""
    outcome: str = "right"
    """What the chance is of."""

    @property
    def work(self) -> int:
        """The samples that are taken from all the jars. A feeding trial counts as one."""
        cell = self.scenario
        samples = int(cell.timetable.is_read.any(axis=1).sum()) if cell.timetable else cell.samples
        return samples * cell.all_jars + cell.apparatus.trials

    @property
    def cost(self) -> float:
        return self.work if self.price is None else self.price

    @property
    def size(self) -> tuple[float, ...]:
        """After the cost come fewer samples, less to count, fewer jars, less time and manipulation, a nearer start."""
        cell = self.scenario
        start = self.scenario.start or 1
        apparatus = cell.apparatus
        return (
            self.cost,
            self.work,
            sum(apparatus.sampled or ()),
            cell.all_jars,
            cell.noise.volume or math.inf,
            cell.timetable.times[-1] if cell.timetable else cell.length,
            len(cell.treatment),
            max(start, 1 / start),
        )

    @property
    def choices(self) -> dict[str, str]:
        cell = self.scenario
        duration = cell.rules.duration if isinstance(cell.rules, Given) else None
        start = "its own start" if cell.start is None else f"a start at equilibrium / {cell.start:g}"
        length = f"duration {wording.number(cell.length * duration)}" if duration else f"length {cell.length:g}"
        times = (
            {"Times": str(cell.timetable)}
            if cell.timetable
            else {"Samples": f"{cell.samples} samples", "Duration": length}
        )
        return {
            **{heading: cell.equipment[heading] for heading in self.shows},
            **times,
            "Start": start,
            "Manipulation": cell.manipulation,
        }

    def __str__(self) -> str:
        chance = self.chance
        interval = f"95% interval {wording.percent(chance.low)} to {wording.percent(chance.high)}"
        price = "" if self.price is None else f", at a cost of {self.price:,.10g}"
        outcome = f"{self.outcome} in {wording.percent(chance.value)} of {chance.n} experiments ({interval})"
        return f"{wording.listing(self.choices.values())}{price}: {outcome}"


def smallest(options: list[Option], target: float, surely: bool = False) -> Option | None:
    """The smallest whose chance reaches the target; `surely` asks that of its whole interval."""
    enough = [each for each in options if (each.chance.low if surely else each.chance.value) >= target]
    return min(enough, key=lambda each: (each.size, -each.chance.value), default=None)


class Tables:
    def __init__(self, study: Config, results: xr.Dataset) -> None:
        self.study = study
        self.outcomes = Outcomes(study, results)
        chances = summarise(self.outcomes.succeeded, ("scenario", "fit_method"), rate)
        self.by_truth = summarise(self.outcomes.succeeded, ("scenario", "fit_method", "truth"), rate)
        self.extinct = summarise(self.outcomes.extinct, ("scenario",), rate)
        self.estimates = further_estimates(self.outcomes) | _of_the_aim(study, self.outcomes)
        self.has_costs = study.costs != Costs()
        self.is_about_the_choice = study.goal == Aim()
        self.by_circumstances: dict[str, list[Option]] = {}
        plain = replace(study.scenarios[0], noise=Noise(), apparatus=Apparatus(), groups={}).equipment
        shows = tuple(name for name in plain if any(cell.equipment[name] != plain[name] for cell in study.scenarios))
        for method, cell in itertools.product(study.methods, study.scenarios):
            label = method_label(method) if len(study.methods) > 1 else ""
            world = f"{cell.complication} of strength {cell.strength:g}" if cell.added else ""
            circumstances = ", ".join(filter(None, (cell.noise_label, cell.rule_label, world, label)))
            price = study.costs.of(cell, study.system(study.models[0])) if self.has_costs else None
            outcome = "right" if self.is_about_the_choice else "it succeeded"
            option = Option(cell, method, chances[cell.label, method], circumstances, shows, price, outcome)
            self.by_circumstances.setdefault(circumstances, []).append(option)
        groups = self.by_circumstances.values()
        self.options = [option for group in groups for option in sorted(group, key=lambda each: each.size)]

    @property
    def main_rates(self) -> list[Rate]:
        return [each.chance for each in self.options]

    def files(self) -> dict[str, pd.DataFrame]:
        chosen = [smallest(group, self.study.target) for group in self.by_circumstances.values()]
        designs = pd.DataFrame(_row(each) | {"smallest": each in chosen} for each in self.options)
        estimates = {"designs_by_truth": self.by_truth, "extinct": self.extinct} | self.estimates
        return {"designs": designs} | {name: tidy(values) for name, values in estimates.items()}

    @staticmethod
    def best_for_the_work(options: list[Option]) -> Iterator[list[Option]]:
        """Groups of designs that cost the same, but spend it differently; the best first."""
        by_work: dict[tuple[object, ...], list[Option]] = {}
        for each in options:
            cell = each.scenario
            by_work.setdefault((each.cost, cell.apparatus.sampled, cell.noise.volume), []).append(each)
        for group in by_work.values():
            if len({each.scenario.apparatus for each in group}) > 1:
                yield sorted(group, key=lambda each: -np.nan_to_num(each.chance.value))

    def levers(self) -> Iterator[tuple[str, Rate, Rate]]:
        """Each value of whatever varies, with its rates of success and of extinction, pooled over the rest."""
        settings = pd.DataFrame({"Noise": each.circumstances, **each.choices} for each in self.options)
        for factor in [name for name in settings if settings[name].nunique() > 1] or [settings.columns[-3]]:
            for value, rows in settings.groupby(factor, sort=False):
                members = [self.options[index] for index in rows.index]
                scenarios = xr.DataArray([each.scenario.label for each in members], dims="member")
                methods = xr.DataArray([each.method for each in members], dims="member")
                right = self.outcomes.succeeded.sel(scenario=scenarios, fit_method=methods)
                yield value, _pooled(right), _pooled(self.outcomes.extinct.sel(scenario=np.unique(scenarios)))


def _of_the_aim(study: Config, outcomes: Outcomes) -> Estimates:
    """An experiment without an interval has an endless one, and one that does not hold the truth."""
    if not isinstance(goal := study.goal, Interval):
        return {}
    results, has_ended, cell = outcomes.results, outcomes.succeeded.notnull(), ("scenario", "fit_method")
    holds = (results.aim_low <= results.aim_truth) & (results.aim_truth <= results.aim_high)
    return {
        "aim_width": summarise(
            goal.widths(results).fillna(np.inf).where(has_ended), cell, partial(quantile, level=0.5)
        ),
        "aim_coverage": summarise(holds.where(has_ended), cell, rate),
    }


def _pooled(outcomes: xr.DataArray) -> Rate:
    return summarise(outcomes.expand_dims(all=[0]), ("all",), rate).iloc[0]


def _row(option: Option) -> dict[str, object]:
    cell = option.scenario
    design = {"start": cell.start, "manipulation": cell.manipulation, "sampling": cell.rule_label}
    known = {"scenario": cell.label, "method": option.method, **cell.numbers, **design, **asdict(option.chance)}
    known["cost"] = option.cost
    known |= {"times": str(cell.timetable)} if cell.timetable else {}
    known |= {"treatments": " / ".join(cell.groups)} if cell.groups else {}
    return known | (cell.further_numbers | {"samples_in_all": option.work} if option.shows else {})
