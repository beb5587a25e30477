"""The report of a plan."""

import pandas as pd

from simstudy import wording
from simstudy.analysis.monte_carlo import Rate
from simstudy.fitting.methods import METHODS
from simstudy.plots import study_figures
from simstudy.simulation.given import Given
from simstudy.studies.base import Summary
from simstudy.studies.design.tables import Option, Tables, smallest
from simstudy.studies.identification.tables import cautions_on
from simstudy.studies.page import Page

_MOST_PANELS = 24


def write(tables: Tables, page: Page) -> Summary:
    study, options, by_truth, extinct = tables.study, tables.options, tables.by_truth, tables.extinct
    panels, across = _panels(options)
    shown = dict(list(panels.items())[:_MOST_PANELS])
    page.draw("chances", study_figures.design_chances, shown, study.target, across)
    designs = pd.DataFrame(
        {"Noise": each.circumstances, **each.choices, "Right": wording.rate(each.chance)}
        | {f"If {truth}": wording.rate(by_truth[each.scenario.label, each.method, truth]) for truth in study.truths}
        | {"Died out": wording.rate(extinct[each.scenario.label,])}
        for each in options
    )
    findings = [_finding(name, group, study.target) for name, group in tables.by_circumstances.items()]
    for name, group in tables.by_circumstances.items():
        findings += _trade_off(name, list(tables.best_for_the_work(group)))
    cautions, rules = list(cautions_on(study, tables.outcomes)), study.scenarios[0].rules
    pooled = ((value, wording.rate(right), wording.rate(died)) for value, right, died in tables.levers())
    levers = pd.DataFrame(pooled, columns=["Choice", "Right, over all other choices", "Died out"])
    page.write(
        __file__,
        study=study,
        models=study.models_named(study.models),
        methods=[METHODS[name] for name in study.methods],
        findings=findings,
        cautions=cautions,
        designs=designs,
        levers=levers,
        given=_given(rules) if isinstance(rules, Given) else None,
        hidden=len(panels) - len(shown),
    )
    return Summary("The chance of a right identification, with 95% intervals", levers, findings + cautions)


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


def _trade_off(circumstances: str, groups: list[list[Option]]) -> list[str]:
    """Of the ways to spend the same work, those that differ most."""
    if not groups:
        return []
    best, *_, worst = max(groups, key=lambda group: group[0].chance.value - group[-1].chance.value)
    doubt = "" if best.chance.low > worst.chance.high else " Their intervals overlap, so the difference may be chance."
    return [f"At {circumstances}, {best.work} samples in all are best spent on {best}; and worst on {worst}.{doubt}"]


def _panels(options: list[Option]) -> tuple[dict[str, dict[str, dict[int, Rate]]], str]:
    """By title, then duration, then number of samples; and the label of that number. Jars count if they differ."""
    panels: dict[str, dict[str, dict[int, Rate]]] = {}
    by_jars = len({each.scenario.apparatus.jars for each in options}) > 1
    for each in options:
        choices = each.choices
        samples, duration = choices.pop("Samples"), choices.pop("Duration")
        line, place = (
            (f"{samples}, {duration}", each.scenario.apparatus.jars) if by_jars else (duration, each.scenario.samples)
        )
        rest = [text.removeprefix("a ") for heading, text in choices.items() if not (by_jars and heading == "Jars")]
        panels.setdefault("\n".join((each.circumstances, *rest)), {}).setdefault(line, {})[place] = each.chance
    return panels, "Jars with both species" if by_jars else "Samples"


def _given(rules: Given) -> pd.DataFrame:
    table = pd.DataFrame(rules.parameters).map(wording.number)
    return table.rename_axis("Parameter").reset_index()
