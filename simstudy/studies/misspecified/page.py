"""The report on false findings of predator dependence."""

from collections.abc import Iterator

import pandas as pd

from simstudy import wording
from simstudy.fitting.methods import METHODS
from simstudy.models.model import PARTS
from simstudy.plots import dynamics_figures, study_figures
from simstudy.simulation.complications import Complication
from simstudy.studies.base import Summary
from simstudy.studies.identification import interval_section, verdict_section
from simstudy.studies.identification.tables import cautions_on
from simstudy.studies.misspecified.tables import Tables
from simstudy.studies.page import Page
from simstudy.studies.shared.estimates import across, as_text, readable


def write(tables: Tables, page: Page) -> Summary:
    study, outcomes, estimates = tables.study, tables.outcomes, tables.estimates
    # The noise goes unsaid where it is the same in all.
    same_noise = len(study.noise.levels) == 1
    names = {cell.label: (cell.setting if same_noise else "") or cell.label for cell in study.scenarios}
    estimates = {name: values.rename(names, level="scenario") for name, values in estimates.items()}
    rates, chosen, extinct = (estimates[name] for name in ("false_dependence", "chosen", "extinct"))
    by_method = across(rates, "fit_method").rename(columns={name: METHODS[name].label for name in study.methods})
    page.draw("false_dependence", study_figures.rate_bars, by_method, "Predator dependence reported (%)")
    if examples := list(tables.examples()):
        page.draw("worlds", dynamics_figures.courses, examples, min(len(examples), 3))
    table, cautions = readable(by_method.map(as_text)), list(cautions_on(study, outcomes))
    verdicts = verdict_section.write(estimates, page)
    page.write(
        __file__,
        verdicts=verdicts,
        study=study,
        intervals=interval_section.write(estimates),
        models=study.models_named(study.models),
        methods=[METHODS[name] for name in study.methods],
        findings=[*(verdicts["findings"] if verdicts else ()), *(_finding(*each) for each in by_method.iterrows())],
        cautions=cautions,
        rates=table,
        worlds=pd.DataFrame(
            {"World": name, "What it is": each.title, "Formulas": "\n".join(_formulas(each))}
            for name, each in study.known_complications.items()
            if name in study.design.complications
        ),
        chosen=readable(across(chosen.map(as_text), "model")),
        extinct=readable(across(extinct.map(as_text), "truth")),
    )
    if verdicts and len(study.methods) == 1:
        return Summary("Verdicts, with 95% intervals", verdicts["summary"], verdicts["findings"] + cautions)
    return Summary("Predator dependence reported where there is none, with 95% intervals", table, cautions)


def _finding(world: str, rates: pd.Series) -> str:
    counted = sorted((label for label in rates.index if rates[label].n), key=lambda label: rates[label].value)
    if not counted:
        return f"In the world “{world}”, no series has fits to compare."
    ends = (f"{wording.rate(rates[label])} by {label}" for label in dict.fromkeys((counted[0], counted[-1])))
    return f"In the world “{world}”, it was reported for {' up to '.join(ends)}."


def _formulas(added: Complication) -> Iterator[str]:
    yield from (f"{name} becomes {text}" for name, text in added.varying.items())
    plain = Complication()
    for key, label in (
        *((part, f"The {part} becomes") for part in PARTS),
        ("prey", "The prey gains"),
        ("predator", "The predator gains"),
        ("hidden", "Z grows by"),
        ("hidden_start", "Z starts at"),
        ("counted_prey", "The count of prey is"),
    ):
        if getattr(added, key) != getattr(plain, key):
            yield f"{label} {getattr(added, key)}"
    for name, size in added.parameters.items():
        yield f"{name} is {size.truth}" if isinstance(size.truth, str) else f"{name} is drawn from {size.truth}"
