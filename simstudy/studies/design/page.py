"""The report of a plan."""

import pandas as pd

from simstudy.fitting.registry import METHODS
from simstudy.plots import study_figures
from simstudy.simulation.given import Given
from simstudy.studies.base import Summary
from simstudy.studies.design.tables import Option, Tables, smallest
from simstudy.studies.identification import interval_section, verdict_section
from simstudy.studies.identification.tables import cautions_on
from simstudy.studies.page import Page
from simstudy.util import wording
from simstudy.util.answers import Answer, warning
from simstudy.util.monte_carlo import Rate

_MOST_PANELS = 24
_SAID_BY_THE_HEADING = r"^(a start at|duration|\d+/\d+:) | samples$"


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
    shared = [name for name in ("Noise", *options[0].choices) if designs[name].nunique() == 1 < len(designs)]
    findings = [_finding(name, group, study.target) for name, group in tables.by_circumstances.items()]
    for name, group in tables.by_circumstances.items():
        findings += _trade_off(name, list(tables.best_for_the_work(group)))
    cautions = [*map(warning, study.doubts_on_the_pilot), *cautions_on(study, tables.outcomes)]
    rules = study.scenarios[0].rules
    answer = Answer(_headline(tables), findings, cautions, "chances")
    pooled = ((value, wording.rate(right), wording.rate(died)) for value, right, died in tables.levers())
    levers = pd.DataFrame(pooled, columns=["Choice", "Right", "Died out"])
    page.write(
        __file__,
        answer,
        study=study,
        intervals=interval_section.write(tables.intervals, page),
        verdicts=verdict_section.write(tables.verdicts, page),
        models=study.systems_named(study.models),
        methods=[METHODS[name] for name in study.methods],
        designs=designs.drop(columns=shared).replace(_SAID_BY_THE_HEADING, "", regex=True),
        shared_by_all=list(designs.loc[0, shared]),
        levers=levers,
        given=_given(rules) if isinstance(rules, Given) else None,
        hidden=len(panels) - len(shown),
    )
    return Summary("The chance of a right identification, with 95% intervals", levers, answer)


def _headline(tables: Tables) -> str:
    target, groups = tables.study.target, tables.by_circumstances
    chosen = [smallest(options, target) for options in groups.values()]
    aim = f"find the true model in {100 * target:g}% of experiments"
    enough = [each for each in chosen if each]
    if not enough:
        return f"None of these designs would {aim}."
    if len(chosen) == 1:
        return f"The smallest design that would {aim} has {wording.listing(enough[0].choices.values())}."
    work = " to ".join(dict.fromkeys(str(pick(each.work for each in enough)) for pick in (min, max)))
    if len(enough) == len(chosen):
        return f"It takes {work} samples in all to {aim}, over the {len(chosen)} circumstances that were tried."
    share = f"{len(enough)} of {len(chosen)} circumstances"
    return f"In {share}, {work} samples in all would {aim}. In the rest, no design would."


def _finding(circumstances: str, options: list[Option], target: float) -> str:
    aim = f"{100 * target:g}%"
    chosen = smallest(options, target)
    sure = smallest(options, target, surely=True)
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
    """By title, then line, then number; and the label of that number. It counts trials, else jars, else samples."""
    numbers = [
        {"Trials": cell.apparatus.trials, "Jars": cell.apparatus.jars, "Samples": cell.samples}
        for cell in (each.scenario for each in options)
    ]
    across = next((name for name in ("Trials", "Jars") if len({each[name] for each in numbers}) > 1), "Samples")
    panels: dict[str, dict[str, dict[int, Rate]]] = {}
    for each, number in zip(options, numbers, strict=True):
        choices = {heading: text for heading, text in each.choices.items() if heading != across}
        line = ", ".join(choices.pop(heading) for heading in ("Jars", "Samples", "Duration") if heading in choices)
        title = "\n".join((each.circumstances, *(text.removeprefix("a ") for text in choices.values())))
        panels.setdefault(title, {}).setdefault(line, {})[number[across]] = each.chance
    return panels, {
        "Trials": "Feeding trials",
        "Jars": f"Jars with {wording.all_species(options[0].scenario.species)}",
    }.get(across, across)


def _given(rules: Given) -> pd.DataFrame:
    table = pd.DataFrame(rules.parameters).map(wording.number)
    return table.rename_axis("Parameter").reset_index()
