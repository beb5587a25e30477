"""The report on false findings of predator dependence."""

from collections.abc import Iterator

import pandas as pd

from simstudy import wording
from simstudy.fitting.methods import METHODS
from simstudy.plots import dynamics_figures, study_figures
from simstudy.simulation.complications import Complication
from simstudy.studies.base import Summary
from simstudy.studies.identification.tables import cautions_on
from simstudy.studies.misspecified.tables import Tables
from simstudy.studies.page import Page
from simstudy.studies.shared.estimates import across, as_text, readable


def write(tables: Tables, page: Page) -> Summary:
    study, outcomes, estimates = tables.study, tables.outcomes, tables.estimates
    # The noise goes unsaid where it is the same in all.
    same_noise = len(study.noise.levels) == 1
    names = {cell.label: (cell.setting if same_noise else "") or cell.label for cell in study.scenarios}
    rates, chosen, extinct = (values.rename(names, level="scenario") for values in estimates.values())
    by_method = across(rates, "fit_method").rename(columns={name: METHODS[name].label for name in study.methods})
    page.draw("false_dependence", study_figures.rate_bars, by_method, "Predator dependence reported (%)")
    if examples := list(tables.examples()):
        page.draw("worlds", dynamics_figures.courses, examples, min(len(examples), 3))
    table, cautions = readable(by_method.map(as_text)), list(cautions_on(study, outcomes))
    page.write(
        __file__,
        study=study,
        models=study.models_named(study.models),
        methods=[METHODS[name] for name in study.methods],
        findings=[_finding(name, row) for name, row in by_method.iterrows()],
        cautions=cautions,
        rates=table,
        worlds=pd.DataFrame(
            {"World": name, "What it is": each.title, "Formulas": "\n".join(_formulas(each))}
            for name, each in study.complications.items()
            if name in study.design.complications
        ),
        chosen=readable(across(chosen.map(as_text), "model")),
        extinct=readable(across(extinct.map(as_text), "truth")),
    )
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
        ("prey", "The prey gains"),
        ("predator", "The predator gains"),
        ("hidden", "Z grows by"),
        ("hidden_start", "Z starts at"),
        ("counted_prey", "The count of prey is"),
    ):
        if getattr(added, key) != getattr(plain, key):
            yield f"{label} {getattr(added, key)}"
