"""The report on false findings of predator dependence."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from markupsafe import Markup, escape

from simstudy.models.model import PARTS
from simstudy.plots import dynamics_figures, study_figures
from simstudy.simulation.complications import Complication
from simstudy.studies.base import Summary
from simstudy.studies.identification import interval_section, verdict_section
from simstudy.studies.identification.tables import calls_table, cautions_on
from simstudy.studies.misspecified.tables import Tables
from simstudy.studies.page import Page
from simstudy.studies.shared.estimates import across, as_text, method_label, readable
from simstudy.studies.typesetting import as_mathml
from simstudy.util import wording
from simstudy.util.answers import Answer


def write(tables: Tables, page: Page) -> Summary:
    study, outcomes, estimates = tables.study, tables.outcomes, tables.estimates
    # The noise goes unsaid where it is the same in all.
    same_noise = len(study.noise.levels) == 1
    names = {cell.label: (cell.setting if same_noise else "") or cell.label for cell in study.scenarios}
    estimates = {name: values.rename(names, level="scenario") for name, values in estimates.items()}
    rates, chosen, extinct = (estimates[name] for name in ("false_dependence", "chosen", "extinct"))
    by_method = across(rates, "fit_method").rename(columns={name: method_label(name) for name in study.methods})
    page.draw("false_dependence", study_figures.rate_bars, by_method, "Predator dependence reported (%)")
    if examples := list(tables.examples()):
        page.draw("worlds", dynamics_figures.courses, examples, min(len(examples), 3))
    table = readable(by_method.map(as_text))
    cautions = list(cautions_on(study, outcomes))
    verdicts = verdict_section.write(estimates, page)
    answer = Answer(_headline(by_method), [_finding(*each) for each in by_method.iterrows()], figure="false_dependence")
    answer = replace(verdicts["answer"].followed_by(answer.in_brief()) if verdicts else answer, cautions=cautions)
    page.write(
        __file__,
        answer,
        verdicts=verdicts,
        study=study,
        intervals=interval_section.write(estimates, page),
        models=study.models_named(study.models),
        methods=study.described_methods,
        calls=calls_table(estimates),
        rates=table,
        worlds=pd.DataFrame(
            {"World": name, "What it is": each.title, "Formulas": Markup("\n").join(_formulas(each))}
            for name, each in study.known_complications.items()
            if name in study.design.complications
        ),
        chosen=readable(across(chosen.map(as_text), "model")),
        extinct=readable(across(extinct.map(as_text), "truth")),
    )
    if verdicts and len(study.methods) == 1:
        return Summary("Verdicts, with 95% intervals", verdicts["summary"], answer)
    return Summary("Predator dependence reported where there is none, with 95% intervals", table, answer.in_brief())


def _headline(rates: pd.DataFrame) -> str:
    counted = {at: rate for at, rate in rates.stack().items() if rate.n}
    if not counted:
        return "No series from a prey-dependent model has fits to compare."
    world, _ = worst = max(counted, key=lambda at: counted[at].value)
    if not counted[worst].count:
        return "No method reported predator dependence where there was none."
    return (
        f"Predator dependence that was not there was reported for up to {counted[worst].value:.0%} of the series, "
        f"most often in the world “{world}”."
    )


def _finding(world: str, rates: pd.Series) -> str:
    counted = sorted((label for label in rates.index if rates[label].n), key=lambda label: rates[label].value)
    if not counted:
        return f"In the world “{world}”, no series has fits to compare."
    worst = rates[counted[-1]]
    often = " most often," * (len(counted) > 1)
    return f"In the world “{world}”, {counted[-1]} reported it{often} for {wording.share(worst, 'series')}."


def _formulas(added: Complication) -> Iterator[Markup]:
    def stated(words: str, formula: object) -> Markup:
        return Markup("{} {}").format(words, as_mathml(str(formula)))

    yield from (stated(f"{name} becomes", text) for name, text in added.varying.items())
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
            yield stated(label, getattr(added, key))
    for name, size in added.parameters.items():
        is_formula = isinstance(size.truth, str)
        yield stated(f"{name} is", size.truth) if is_formula else escape(f"{name} is drawn from {size.truth}")
