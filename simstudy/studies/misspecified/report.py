"""The report on false findings of predator dependence."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.fitting.methods import METHODS
from simstudy.models.web import Complication
from simstudy.reporting import dynamics_figures, study_figures, wording
from simstudy.reporting.page import Page
from simstudy.selection.monte_carlo import rate
from simstudy.simulation.noise import smooth_path
from simstudy.studies.base import Summary
from simstudy.studies.identification.outcomes import Outcomes, summarise, tidy
from simstudy.studies.identification.report import cautions_on
from simstudy.studies.identification.tables import across, as_text, readable
from simstudy.studies.misspecified.study import Misspecified


def write_report(study: Misspecified, results: xr.Dataset, page: Page) -> Summary:
    outcomes = Outcomes(results)
    dependent = outcomes.chosen.sel(model=study.dependent).sum("model", skipna=False)
    estimates = {
        "false_dependence": summarise(dependent, ("scenario", "fit_method"), rate),
        "chosen": summarise(outcomes.chosen, ("scenario", "fit_method", "model"), rate),
        "extinct": summarise(outcomes.extinct, ("scenario", "truth"), rate),
    }
    for name, values in estimates.items():
        page.save_table(name, tidy(values))
    # The noise goes unsaid where it is the same in all.
    same_noise = len(study.noise.levels) == 1
    names = {cell.label: (cell.setting if same_noise else "") or cell.label for cell in study.scenarios}
    rates, chosen, extinct = (values.rename(names, level="scenario") for values in estimates.values())
    by_method = across(rates, "fit_method").rename(columns={name: METHODS[name].label for name in study.methods})
    page.draw("false_dependence", study_figures.rate_bars, by_method, "Predator dependence reported (%)")
    if examples := list(_examples(study)):
        page.draw("worlds", dynamics_figures.courses, examples, min(len(examples), 3))
    table, cautions = readable(by_method.map(as_text)), list(cautions_on(study, outcomes))
    page.write(
        "misspecified.html",
        run=results.attrs,
        study=study,
        models=list(map(study.model, study.models)),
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


def _examples(study: Misspecified) -> Iterator[dynamics_figures.Example]:
    for name, cell in {cell.complication: cell for cell in study.scenarios}.items():
        world, _ = cell.stage(study.world(cell, study.truths[0], 0))
        times = np.linspace(0, world.duration, 300)
        yield dynamics_figures.Example(name, world.model, world.parameters, times, smooth_path(world, times))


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
