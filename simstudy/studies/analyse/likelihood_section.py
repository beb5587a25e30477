"""The part of the report on a user's series that rests on the fits by a likelihood."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simstudy.comparison.details import FitDetails
from simstudy.comparison.findings import reasons
from simstudy.comparison.findings.findings import Findings
from simstudy.fitting.result import Optimum
from simstudy.inference.filtering import process_share
from simstudy.inference.identifiability import profile_curves
from simstudy.inference.intervals.profiles import Profile
from simstudy.inference.repetition import drawn_copies
from simstudy.models.noise_names import PROCESS, READING_ERRORS
from simstudy.plots import band_figures, likelihood_figures
from simstudy.studies.analyse.posterior_tables import intervals
from simstudy.studies.analyse.tables import filtered_bands
from simstudy.studies.page import Page
from simstudy.util import wording

_BASES = {
    "posterior and profile": "They are those of maximum likelihood. An interval holds all that either the profile or "
    "the posterior under wide priors allows.",
    "your priors": "For a model with priors of yours, the estimate and the interval are the posterior's median and its "
    "central 95%.",
    "profile": "Without a posterior, an interval comes from the profile, and on a short series is somewhat too narrow.",
}


def write(findings: Findings, suffix: str, page: Page) -> dict[str, Any]:
    rivals = findings.procedure.rival_names
    examined = {model: findings.examined[model, findings.procedure.lead] for model in rivals}
    if findings.headline and findings.calibrated:
        page.draw(f"calibration{suffix}", likelihood_figures.evidence, rivals, findings.headline.handicaps())
    if findings.headline and (contest := findings.headline.contest()):
        page.draw(f"explanations{suffix}", likelihood_figures.explanations, contest)
    if bands := {model: own for model in rivals if (own := filtered_bands(findings, model))}:
        page.draw(f"filtered{suffix}", band_figures.filtered, findings.experiment, bands)
    fits = {model: each.fit for model, each in examined.items() if each.fit.found}
    if copies := {model: drawn_copies(findings.comparison.as_fitted(fit), fit) for model, fit in fits.items()}:
        page.draw(f"copies{suffix}", band_figures.copies, findings.experiment, copies)
    units = {model: findings.fits[model].units if model in fits else {} for model in rivals}
    by_model = (
        profile_curves(examined[name].fit, examined[name].profiles, index, units[name])
        for index, name in enumerate(rivals)
    )
    if curves := [curve for own in by_model for curve in own]:
        page.draw(f"profiles{suffix}", likelihood_figures.profiles, curves)
    found = intervals(findings)
    cells = dict[str, dict[str, str]]()
    for row in found.itertuples():
        cells.setdefault(row.model, {})[row.parameter] = _as_text(
            row, examined[row.model].profiles.get(row.parameter), units[row.model].get(row.parameter, "")
        )
    return {
        "by_chance": reasons.by_chance(findings.headline, findings.procedure) if findings.headline else "",
        "beside": reasons.beside(findings.headline, findings.procedure) if findings.headline else "",
        "explanations": _explanations(findings),
        "models": _models(findings),
        "noise": pd.DataFrame(
            row
            for name in rivals
            if examined[name].fit.found
            for row in _noise(findings, _as_shown(examined[name].fit, found), cells.get(name, {}))
        ),
        "jars": _jars(findings) if findings.experiment.is_joint else None,
        "checks": _checks(findings),
        "parameters": pd.DataFrame(cells).dropna(axis=1, how="all").fillna("").rename_axis("Parameter").reset_index(),
        "basis": " ".join(_BASES[each] for each in found.basis.unique()),
        "ranks": list(_ranks(examined)),
    }


def _models(findings: Findings) -> pd.DataFrame:
    rivals, verdict = findings.procedure.rival_names, findings.headline
    aicc = [wording.decimals(findings.leading[model].fit.aicc) for model in rivals]
    table = pd.DataFrame({"Model": rivals, "AICc": aicc})
    if verdict and (result := verdict.calibrated):
        table["p of evidence"] = [wording.chance(each.value) for each in result.evidence.values()]
        table["p of misfit"] = [wording.chance(each.value) for each in result.misfit.values()]
        table["Wins on its own series"] = [wording.rate(verdict.wins_on_own_copies(model)) for model in rivals]
    return table


def _explanations(findings: Findings) -> pd.DataFrame:
    """A row for each, and a column for each rival."""
    cells: dict[str, dict[str, str]] = {}
    labels = {each.name: each.label for each in findings.procedure.explanations}
    for row in findings.explanations().itertuples() if findings.headline else ():
        score = "" if math.isnan(row.score) else f"{row.score:+.1f}: "
        cells.setdefault(row.model, {})[labels[row.explanation]] = f"{score}{row.standing}\n{row.estimates}"
    return pd.DataFrame(cells).fillna("does not apply").rename_axis("With").reset_index()


def _as_shown(fit: Optimum, intervals: pd.DataFrame) -> Optimum:
    """With priors, the estimates are the posterior's."""
    shown = intervals[intervals.model == fit.model].set_index("parameter").estimate
    return replace(fit, parameters={name: shown.get(name, value) for name, value in fit.parameters.items()})


def _noise(findings: Findings, fit: Optimum, profiled: Mapping[str, str]) -> Iterator[dict[str, str]]:
    """One row, or one for each species and treatment whose noise differs."""
    problem = findings.comparison.as_fitted(fit)
    sizes = {**problem.assumptions.noise, **fit.parameters}
    free = dict(zip(problem.box.names, problem.box.free, strict=True))

    def text(name: str) -> str:
        is_given = name not in fit.parameters or not free.get(name, True)
        return f"{sizes[name]:g}, given" if is_given else profiled.get(name, wording.number(sizes[name]))

    interval = float(np.median(np.concatenate([np.diff(jar.time) for jar in findings.experiment.jars])))
    experiment = findings.experiment
    kinds = PROCESS, READING_ERRORS[experiment.errors]
    names = problem.model.noise_names.by_species
    by_row: dict[tuple[str, ...], int] = {}
    for sources, index in itertools.product(problem.wiring.sources, range(len(experiment.species))):
        own = ((size, names[size][index], sources[names[size][index]]) for size in kinds)
        # A size that was given stands under its own name, or under that for all species.
        by_row.setdefault(
            tuple(s if isinstance(s, str) else role if role in sizes else size for size, role, s in own), index
        )
    for (sigma, cv), index in by_row.items():
        species = "" if {name.partition("[")[0] for name in (sigma, cv)} == set(kinds) else experiment.species[index]
        treatments = dict.fromkeys(name.partition("[")[2][:-1] for name in (sigma, cv))
        # An additive error is taken at the mean of the readings.
        level = (
            np.nanmean(experiment.readings[:, index] if species else experiment.readings)
            if experiment.is_additive
            else 1
        )
        share = process_share(sizes[sigma], sizes[cv] / level, interval)
        yield {
            "Model": ", ".join(filter(None, (fit.model, species, *treatments))),
            "Process noise σ": text(sigma),
            f"Observation error {kinds[1]}": text(cv),
            "Share of process noise": wording.NOTHING if math.isnan(share) else f"{share:.0%}",
        }


def _jars(findings: Findings) -> pd.DataFrame:
    table = findings.jars().reset_index()
    table["chance"] = table.chance.map(wording.chance)
    table["disagrees"] = table.disagrees.map({True: "yes", False: "no"})
    return table.rename(columns=str.capitalize)


def _checks(findings: Findings) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Model": model,
            "Fitted by": findings.leading[model].fit.filter,
            "Gaussian filter": wording.decimals(check.gaussian),
            "Particle filter": f"{check.log_likelihood:.2f} ± {check.standard_error:.2f}"
            if check.is_precise
            else "too imprecise",
        }
        for model, check in findings.checks.items()
    )


def _ranks(examined: Mapping[str, FitDetails]) -> Iterator[str]:
    if full := wording.listing(model for model, each in examined.items() if each.inseparable == []):
        yield f"For {full}, the sensitivities have full rank: no parameter can wholly stand in for others."
    for model, each in examined.items():
        if each.inseparable:
            names = "; ".join(map(wording.listing, each.inseparable))
            yield f"For {model}, the sensitivities lack rank. These cannot be separated: {names}."


def _as_text(row: Any, profile: Profile | None, unit: str) -> str:
    interval = wording.between(row.low, row.high)
    return f"{wording.number(row.estimate)} {interval}{unit and ' '}{unit}\n{profile.verdict if profile else ''}"
