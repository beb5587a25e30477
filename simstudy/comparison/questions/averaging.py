"""What will happen? The forecasts of the models that the data allow are pooled, each by its Akaike weight."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from simstudy.bayes.nearby import nearby_draws
from simstudy.bayes.sampler import Sample
from simstudy.comparison.problems import Comparison
from simstudy.comparison.survival import LEAD, Survival
from simstudy.comparison.variants import Variant
from simstudy.errors import InputError
from simstudy.fitting.result import Optimum
from simstudy.inference.filtering import run_filter
from simstudy.inference.forecasts.prediction import Forecaster
from simstudy.inference.posterior import Posterior
from simstudy.util.arrays import Floats
from simstudy.util.seeds import rng_for

# A model with less weight would hardly move a 95% band.
_LEAST_SHARE, _MOST_MODELS = 0.03, 4
_MOST_FOR_VARIANTS = 0.5  # the best of many variants is partly lucky, and too sure of itself
_AHEAD = 0.2  # of the experiment's duration


class Allowed(NamedTuple):
    name: str
    share: float
    model: str
    variant: Variant | None


def allowed_models(survival: Survival) -> list[Allowed]:
    """The rivals, and the variants that clearly improve on theirs. The best first."""
    helpful = [each for each in survival.variants if survival.usual_score(each) <= survival.aicc[each.model] - LEAD]
    scored = [(aicc, Allowed(model, 1, model, None)) for model, aicc in survival.aicc.items() if math.isfinite(aicc)]
    scored += [(survival.usual_score(each), Allowed(survival.named([each]), 1, each.model, each)) for each in helpful]
    rivals, variants = ([each for each in scored if bool(each[1].variant) == kind] for kind in (False, True))
    of_variants = min(sum(each.share for each in _by_weight(scored) if each.variant), _MOST_FOR_VARIANTS)
    shares = [*_by_weight(rivals, 1 - of_variants), *_by_weight(variants, of_variants)]
    kept = [each for each in sorted(shares, key=lambda each: -each.share)[:_MOST_MODELS] if each.share >= _LEAST_SHARE]
    return [each._replace(share=each.share / sum(other.share for other in kept)) for each in kept]


def _by_weight(scored: Sequence[tuple[float, Allowed]], total: float = 1.0) -> list[Allowed]:
    weights = softmax([-score / 2 for score, _ in scored]) if scored else []
    return [each._replace(share=total * float(weight)) for weight, (_, each) in zip(weights, scored, strict=True)]


def pooled_forecaster(
    comparison: Comparison, allowed: Sequence[Allowed], fits: Mapping[str, Optimum], posteriors: Mapping[str, Posterior]
) -> Forecaster:
    """A model without a posterior gets rough draws around its fit."""
    explanations = {each.name: each for each in comparison.procedure.explanations}
    forecasters = []
    for name, _, model, variant in allowed:
        fit = variant.fit if variant else fits[model]
        if not fit:
            raise InputError(f"this result does not hold the fit of {name}; call analyse again")
        problem = comparison.problem_of(model, explanations[variant.explanation] if variant else None).behind(fit)
        if name in posteriors:
            problem, draws = comparison.posterior_problem(model, fit)[0], posteriors[name].parameter_sets
        else:
            draws = nearby_draws(problem, fit, rng_for(comparison.procedure.seed, "nearby", name))
        forecasters.append(
            Forecaster(problem, draws, run_filter(comparison.as_fitted(fits[model]), fits[model].parameters))
        )
    return replace(forecasters[0], others=list(zip(forecasters, (each.share for each in allowed), strict=True))[1:])


def forecast(
    comparison: Comparison, allowed: Sequence[Allowed], fits: Mapping[str, Optimum], samples: Mapping[str, object]
) -> Floats:
    """At the `outlook`: the median, and the low and high end of the band, by species. `samples` are by rival."""
    posteriors = {
        model: Posterior(*comparison.posterior_problem(model, fits[model]), sample, fits[model])
        for model, sample in samples.items()
        if isinstance(sample, Sample)
    }
    with warnings.catch_warnings(action="ignore"):  # paths that run away leave a wide band, which says enough
        return pooled_forecaster(comparison, allowed, fits, posteriors).band_at(*outlook(comparison))


def outlook(comparison: Comparison) -> tuple[int, float]:
    """The jar and the time of which a report speaks."""
    experiment, is_map = comparison.experiment, any(each.is_map for each in comparison.procedure.rivals)
    jar = int(np.argmax([experiment.present[rows][-1].sum() for rows in experiment.rows]))
    time = experiment.jars[jar].time
    ahead = float(f"{_AHEAD * np.ptp(time):.1g}")
    return jar, float(time[-1] + (math.ceil(ahead) if is_map else ahead))
