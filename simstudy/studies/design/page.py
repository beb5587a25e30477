"""The report of a plan."""

from collections.abc import Iterator

import pandas as pd

from simstudy.plots import study_figures
from simstudy.simulation.given import Given
from simstudy.studies.base import Summary
from simstudy.studies.design.config import Config
from simstudy.studies.design.tables import Option, Tables, smallest
from simstudy.studies.identification import interval_section, verdict_section
from simstudy.studies.identification.tables import calls_table, cautions_on
from simstudy.studies.identification.treatments import Group, label_of
from simstudy.studies.page import Page
from simstudy.studies.shared.estimates import as_text
from simstudy.util import wording
from simstudy.util.answers import Answer, warning
from simstudy.util.monte_carlo import Rate

_MOST_PANELS = 24
_AXES = {"Right": "Right identifications (%)", "Success": "Experiments that succeeded (%)"}
_OF_THE_AIM = {"aim_width": "Median width", "aim_coverage": "Holds the truth"}
_SAID_BY_THE_HEADING = r"^(a start at|duration|\d+/\d+:) | samples$"


def write(tables: Tables, page: Page) -> Summary:
    study, options, by_truth, extinct = tables.study, tables.options, tables.by_truth, tables.extinct
    panels, across = _panels(options)
    shown = dict(list(panels.items())[:_MOST_PANELS])
    success = "Right" if tables.is_about_the_choice else "Success"
    page.draw("chances", study_figures.design_chances, shown, study.target, across, _AXES[success])
    of_aim = {title: tables.estimates[name] for name, title in _OF_THE_AIM.items() if name in tables.estimates}
    designs = pd.DataFrame(
        {"Noise": each.circumstances, **each.choices}
        | ({"Cost": f"{each.cost:,.10g}"} if tables.has_costs else {})
        | {success: wording.rate(each.chance)}
        | {title: as_text(values[each.scenario.label, each.method]) for title, values in of_aim.items()}
        | {
            f"If {truth}": wording.rate(by_truth[each.scenario.label, each.method, truth])
            for truth in study.truths
            if study.truths[1:] or tables.is_about_the_choice
        }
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
    levers = pd.DataFrame(pooled, columns=["Choice", success, "Died out"])
    page.write(
        __file__,
        answer,
        study=study,
        intervals=interval_section.write(tables.estimates, page),
        verdicts=verdict_section.write(tables.estimates, page),
        models=study.systems_named(study.models),
        methods=study.described_methods,
        calls=calls_table(tables.estimates),
        designs=designs.drop(columns=shared).replace(_SAID_BY_THE_HEADING, "", regex=True),
        shared_by_all=list(designs.loc[0, shared]),
        levers=levers,
        given=_given(rules) if isinstance(rules, Given) else None,
        hidden=len(panels) - len(shown),
        timetables=_timetables(study),
        treatments=_treatments(study),
    )
    what = "a right identification" if tables.is_about_the_choice else "success"
    return Summary(f"The chance of {what}, with 95% intervals", levers, answer)


def _least(option: Option) -> str:
    return "smallest" if option.price is None else "cheapest"


def _headline(tables: Tables) -> str:
    target, groups = tables.study.target, tables.by_circumstances
    chosen = [smallest(options, target) for options in groups.values()]
    aim = f"{tables.study.goal} in {100 * target:g}% of experiments"
    enough = [each for each in chosen if each]
    if not any(each.chance.n for each in tables.options):
        return "No experiment could be judged, so nothing is known of these designs. The warnings give the cause."
    if not enough:
        return f"None of these designs would {aim}."
    if len(chosen) == 1:
        (best,) = enough
        price = f", and costs {best.cost:,.10g}" * tables.has_costs
        return f"The {_least(best)} design that would {aim} has {wording.listing(best.choices.values())}{price}."
    work = " to ".join(dict.fromkeys(f"{pick(each.cost for each in enough):.10g}" for pick in (min, max)))
    work = f"a cost of {work}" if tables.has_costs else f"{work} samples in all"
    if len(enough) == len(chosen):
        return f"It takes {work} to {aim}, over the {len(chosen)} circumstances that were tried."
    share = f"{len(enough)} of {len(chosen)} circumstances"
    return f"In {share}, {work} would {aim}. In the rest, no design would."


def _finding(circumstances: str, options: list[Option], target: float) -> str:
    aim = f"{100 * target:g}%"
    chosen = smallest(options, target)
    sure = smallest(options, target, surely=True)
    if chosen is None:
        best = max(options, key=lambda each: each.chance.value if each.chance.n else -1)
        if not best.chance.n:
            return f"At {circumstances}, no experiment could be judged."
        return f"At {circumstances}, no design reaches {aim}. The best has {best}."
    sentence = f"At {circumstances}, the {_least(chosen)} design that reaches {aim} has {chosen}."
    if sure is None:
        return (
            f"{sentence} No design's whole interval lies above the target; raise design.parameter_sets to narrow them."
        )
    return (
        sentence if sure is chosen else f"{sentence} The {_least(sure)} whose whole interval lies above it has {sure}."
    )


def _trade_off(circumstances: str, groups: list[list[Option]]) -> list[str]:
    """Of the ways to spend the same work, those that differ most."""
    if not groups:
        return []
    best, *_, worst = max(groups, key=lambda group: group[0].chance.value - group[-1].chance.value)
    doubt = "" if best.chance.low > worst.chance.high else " Their intervals overlap, so the difference may be chance."
    budget = f"{best.work} samples in all are" if best.price is None else f"a budget of {best.cost:,.10g} is"
    return [f"At {circumstances}, {budget} best spent on {best}; and worst on {worst}.{doubt}"]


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
        choices |= {"Times": each.scenario.timetable.name} if each.scenario.timetable else {}
        line = ", ".join(
            choices.pop(heading) for heading in ("Jars", "Samples", "Duration", "Times") if heading in choices
        )
        title = "\n".join((each.circumstances, *(text.removeprefix("a ") for text in choices.values())))
        panels.setdefault(title, {}).setdefault(line, {})[number[across]] = each.chance
    return panels, {
        "Trials": "Feeding trials",
        "Jars": f"Jars with {wording.all_species(options[0].scenario.species)}",
    }.get(across, across)


def _timetables(study: Config) -> pd.DataFrame:
    timetables = {cell.timetable.name: cell.timetable for cell in study.scenarios if cell.timetable}
    return pd.DataFrame(
        {
            "Timetable": name.split()[-1],
            "Species": species,
            "Times": ", ".join(f"{time:g}" for time in times) or "not counted",
        }
        for name, each in timetables.items()
        for species, times in each.by_species.items()
    )


def _treatments(study: Config) -> pd.DataFrame:
    def changes(group: Group) -> Iterator[str]:
        yield from (f"{name} = {label_of(value)}" for name, value in group.set.items())
        yield from (f"{name} × {factor:g}" for name, factor in group.scale.items())
        yield from map(str, group.manipulations)

    groups = (each for groups in study.design.treatments for each in groups.items())
    rows = ({"Treatment": name, "What differs": wording.listing(changes(group)) or "nothing"} for name, group in groups)
    return pd.DataFrame(rows).drop_duplicates()


def _given(rules: Given) -> pd.DataFrame:
    table = pd.DataFrame(rules.parameters).map(wording.number)
    return table.rename_axis("Parameter").reset_index()
