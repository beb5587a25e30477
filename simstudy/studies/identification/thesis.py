"""The figures that chapter 7 of Jost (1998) reports, by noise level (cv and sigma alike), and ours beside them."""

from collections.abc import Iterator

import pandas as pd

from simstudy.fitting.registry import METHODS
from simstudy.simulation.sampling import SamplingRules
from simstudy.studies.identification.config import Config
from simstudy.studies.identification.tables import POOLED, Estimates
from simstudy.studies.shared.estimates import across, as_text
from simstudy.util import wording
from simstudy.util.monte_carlo import Estimate

MODELS = {"holling2", "ratio2"}
SAMPLES = 20

WRONG = {
    0.05: {"x2_omega": "below 5%", "x2_nu": "below 5%", "cb1": "about 15%", "cb2": "below 5%"},
    0.1: {"x2_omega": "below 5%", "x2_nu": "up to 10%", "cb1": "not run", "cb2": "worse than X²ν"},
}
BOTH_WRONG = "2/400, over both levels"

# The rest is reported at this level only.
HIGH_NOISE = 0.1
MARGIN = {"x2_nu": "0.95"}
GOODNESS = {"x2_omega": "0.5 to 0.9", "x2_nu": "0.03 to 0.5"}
HIGHER_GOODNESS = "ratio2"
EIGENVALUE_RATIO = {"x2_omega": "near 1", "x2_nu": "above 1"}

# Table 7.1: CVs of the estimates, then the SD of the eigenvalue.
SPREAD_COLUMNS = ("r", "K", "a", "h", "e", "mu", "eigenvalue")
SPREAD = {
    ("holling2", "x2_omega"): (0.16, 0.14, 0.43, 0.33, 0.6, 0.52, 0.04),
    ("holling2", "x2_nu"): (0.25, 0.22, 0.56, 0.54, 0.78, 0.69, 0.047),
    ("holling2", "cb2"): (0.2, 0.17, 0.57, 0.44, 0.7, 0.62, 0.045),
    ("ratio2", "x2_omega"): (0.31, 0.28, 0.7, 0.63, 0.54, 0.59, 0.036),
    ("ratio2", "x2_nu"): (0.35, 0.14, 0.61, 0.93, 0.54, 0.5, 0.027),
    ("ratio2", "cb2"): (0.38, 0.24, 0.61, 0.82, 0.51, 0.44, 0.031),
}


def _shared_levels(study: Config) -> dict[str, float]:
    """The scenarios that the thesis also ran, with their noise levels."""
    if not set(study.models) == set(study.truths) == MODELS:
        return {}
    return {
        scenario.label: scenario.cv
        for scenario in study.scenarios
        if scenario.cv == scenario.sigma
        and isinstance(scenario.rules, SamplingRules)
        and scenario.rules.regime == "stable_focus"
        and scenario.rules.over_stable_range
        and not (scenario.start or scenario.treatment or scenario.added)
        and scenario.is_as_in_the_papers
        and scenario.cv in WRONG
        and (scenario.samples, scenario.length) == (SAMPLES, 1)
    }


def spread_beside(study: Config, spread: pd.Series) -> pd.DataFrame:
    high_noise = [label for label, level in _shared_levels(study).items() if level == HIGH_NOISE]

    def text(labels: tuple[str, ...], ours: Estimate) -> str:
        scenario, truth, method, name = labels
        published = dict(zip(SPREAD_COLUMNS, SPREAD.get((truth, method), ()), strict=False))
        beside = f" [{published[name]:g}]" if scenario in high_noise and name in published else ""
        return wording.number(ours.value, 2) + beside

    cells = pd.Series([text(labels, ours) for labels, ours in spread.items()], spread.index)
    table = across(cells, "parameter").drop(
        columns=list({name for model in study.systems_named(study.used_models) for name in model.starts})
    )
    table = table.loc[:, (table != wording.NOTHING).any()]
    return table.rename(columns={"eigenvalue": "Re λ"})


def figures_beside(study: Config, estimates: Estimates) -> Iterator[tuple[str, str, str]]:
    for scenario, level in _shared_levels(study).items():
        comparisons = [("Wrong choices", "wrong_choices", WRONG[level])]
        if level == HIGH_NOISE:
            comparisons += [
                ("Margin for 95% confidence", "margin", MARGIN),
                ("Median eigenvalue ratio", "eigenvalue_ratio", EIGENVALUE_RATIO),
                ("Mean ℓ", "goodness", GOODNESS),
            ]
        for title, name, published in comparisons:
            for method in filter(published.__contains__, study.methods):
                ours = as_text(estimates[name][scenario, POOLED, method])
                if name == "eigenvalue_ratio":  # which is of their sizes alone
                    ours += f"; the wrong sign in {as_text(estimates['wrong_sign'][scenario, POOLED, method])}"
                yield f"{title} at {scenario}, {METHODS[method].label}", published[method], ours
        if level == HIGH_NOISE:
            for method in filter(GOODNESS.__contains__, study.methods):
                means = {truth: estimates["goodness"][scenario, truth, method].value for truth in study.truths}
                ours = " above ".join(
                    f"{truth} ({wording.number(means[truth], 2)})"
                    for truth in sorted(means, key=lambda key: -means[key])
                )
                yield (
                    f"True model with the higher ℓ at {scenario}, {METHODS[method].label}",
                    HIGHER_GOODNESS,
                    ours,
                )
        if "both_wrong" in estimates:
            ours = as_text(estimates["both_wrong"][scenario, POOLED])
            yield f"X²ω and X²ν both wrong at {scenario}", BOTH_WRONG, ours
