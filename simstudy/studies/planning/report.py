"""The report of a plan: each design's chance of a right identification, and the smallest that will do."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.fitting.methods import METHODS
from simstudy.reporting import study_figures, wording
from simstudy.reporting.page import Page
from simstudy.selection.monte_carlo import Rate, rate
from simstudy.simulation.given import Given
from simstudy.studies.base import Summary
from simstudy.studies.identification.design import Scenario
from simstudy.studies.identification.outcomes import Outcomes, summarise, tidy
from simstudy.studies.identification.report import cautions_on
from simstudy.studies.planning.study import Planning

_MOST_PANELS = 24


@dataclass(frozen=True)
class Option:
    """One design, analysed by one method."""

    scenario: Scenario
    method: str
    chance: Rate
    circumstances: str
    """What an experimenter does not choose: the noise and the rules; and the method, if there are several."""

    @property
    def size(self) -> tuple[float, ...]:
        """Fewer samples count first, then less time, fewer manipulations, and a start nearer the equilibrium."""
        cell, start = self.scenario, self.scenario.start or 1
        return cell.samples, cell.length, len(cell.treatment), max(start, 1 / start)

    @property
    def choices(self) -> dict[str, str]:
        cell = self.scenario
        duration = cell.rules.duration if isinstance(cell.rules, Given) else None
        start = "its own start" if cell.start is None else f"a start at equilibrium / {cell.start:g}"
        return {
            "Samples": f"{cell.samples} samples",
            "Duration": f"duration {wording.number(cell.length * duration)}" if duration else f"length {cell.length:g}",
            "Start": start,
            "Manipulation": cell.manipulation,
        }

    def __str__(self) -> str:
        chance = self.chance
        interval = f"95% interval {wording.percent(chance.low)} to {wording.percent(chance.high)}"
        outcome = f"right in {wording.percent(chance.value)} of {chance.n} experiments ({interval})"
        return f"{wording.listing(self.choices.values())}: {outcome}"


def smallest(options: list[Option], target: float, surely: bool = False) -> Option | None:
    """The smallest whose chance reaches the target; `surely` asks that of its whole interval."""
    enough = [each for each in options if (each.chance.low if surely else each.chance.value) >= target]
    return min(enough, key=lambda each: (each.size, -each.chance.value), default=None)


def write_report(study: Planning, results: xr.Dataset, page: Page) -> Summary:
    outcomes = Outcomes(results)
    chances = summarise(outcomes.succeeded, ("scenario", "fit_method"), rate)
    by_truth = summarise(outcomes.succeeded, ("scenario", "fit_method", "truth"), rate)
    extinct = summarise(outcomes.extinct, ("scenario",), rate)
    groups: dict[str, list[Option]] = {}
    for method in study.methods:
        for cell in study.scenarios:
            parts = (
                f"cv {cell.cv:g}, σ {cell.sigma:g}",
                cell.rule_label,
                METHODS[method].label * (len(study.methods) > 1),
            )
            option = Option(cell, method, chances[cell.label, method], ", ".join(filter(None, parts)))
            groups.setdefault(option.circumstances, []).append(option)
    options = [option for group in groups.values() for option in sorted(group, key=lambda each: each.size)]
    chosen = [smallest(group, study.target) for group in groups.values()]

    page.save_table("designs", pd.DataFrame(_row(each) | {"smallest": each in chosen} for each in options))
    page.save_table("designs_by_truth", tidy(by_truth))
    page.save_table("extinct", tidy(extinct))
    panels = _panels(options)
    shown = dict(list(panels.items())[:_MOST_PANELS])
    page.draw("chances", study_figures.design_chances, shown, study.target)
    designs = pd.DataFrame(
        {"Noise": each.circumstances, **each.choices, "Right": wording.rate(each.chance)}
        | {f"If {truth}": wording.rate(by_truth[each.scenario.label, each.method, truth]) for truth in study.truths}
        | {"Died out": wording.rate(extinct[each.scenario.label,])}
        for each in options
    )
    findings = [_finding(name, group, study.target) for name, group in groups.items()]
    cautions, rules = list(cautions_on(study, outcomes)), study.scenarios[0].rules
    levers = pd.DataFrame(_levers(options, outcomes), columns=["Choice", "Right, over all other choices", "Died out"])
    page.write(
        "design.html",
        run=results.attrs,
        study=study,
        models=list(map(study.model, study.models)),
        methods=[METHODS[name] for name in study.methods],
        findings=findings,
        cautions=cautions,
        designs=designs,
        levers=levers,
        given=_given(rules) if isinstance(rules, Given) else None,
        hidden=len(panels) - len(shown),
    )
    return Summary("The chance of a right identification, with 95% intervals", levers, findings + cautions)


def _row(option: Option) -> dict[str, object]:
    cell = option.scenario
    design = {"start": cell.start, "manipulation": cell.manipulation, "sampling": cell.rule_label}
    return {"scenario": cell.label, "method": option.method, **cell.numbers, **design, **asdict(option.chance)}


def _finding(circumstances: str, options: list[Option], target: float) -> str:
    aim, chosen, sure = f"{100 * target:g}%", smallest(options, target), smallest(options, target, surely=True)
    if chosen is None:
        best = max(options, key=lambda each: each.chance.value if each.chance.n else -1)
        return f"At {circumstances}, no design reaches {aim}. The best has {best}."
    sentence = f"At {circumstances}, the smallest design that reaches {aim} has {chosen}."
    if sure is None:
        return (
            f"{sentence} No design's whole interval lies above the target; raise design.parameter_sets to narrow them."
        )
    return sentence if sure is chosen else f"{sentence} The smallest whose whole interval lies above it has {sure}."


def _panels(options: list[Option]) -> dict[str, dict[str, dict[int, Rate]]]:
    """By title, then duration, then number of samples."""
    panels: dict[str, dict[str, dict[int, Rate]]] = {}
    for each in options:
        _, duration, start, manipulation = each.choices.values()
        title = f"{each.circumstances}\n{start.removeprefix('a ')}\n{manipulation}"
        panels.setdefault(title, {}).setdefault(duration, {})[each.scenario.samples] = each.chance
    return panels


def _levers(options: list[Option], outcomes: Outcomes) -> Iterator[tuple[str, ...]]:
    """Each value of whatever varies, pooled over the rest."""
    factors = [{"Noise": each.circumstances, **each.choices} for each in options]
    varies = any(each != factors[0] for each in factors)
    for factor in factors[0] if varies else ["Samples"]:
        values = dict.fromkeys(each[factor] for each in factors)
        for value in values if len(values) > 1 or not varies else ():
            members = [option for option, each in zip(options, factors, strict=True) if each[factor] == value]
            scenarios = xr.DataArray([each.scenario.label for each in members], dims="member")
            methods = xr.DataArray([each.method for each in members], dims="member")
            right = outcomes.succeeded.sel(scenario=scenarios, fit_method=methods)
            died = outcomes.extinct.sel(scenario=np.unique(scenarios))
            pooled = (summarise(cells.expand_dims(all=[0]), ("all",), rate).iloc[0] for cells in (right, died))
            yield value, *map(wording.rate, pooled)


def _given(rules: Given) -> pd.DataFrame:
    table = pd.DataFrame(rules.parameters).map(wording.number)
    return table.rename_axis("Parameter").reset_index()
