"""When a posterior should not be trusted, or not be read by its medians alone, in sentences."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from simstudy.bayes.diagnostics import MOST_R_HAT
from simstudy.bayes.priors import Priors
from simstudy.bayes.sampler import MOST_INTEGRATION_ERROR, MOST_OVERLOOKED, Sample
from simstudy.fitting.optimise import losses_at
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.search.efforts import REFIT
from simstudy.models.noise_names import READING_ERRORS
from simstudy.simulation.noise import with_every_noise
from simstudy.util import wording
from simstudy.util.arrays import Floats

_LEAST_WORTH = 0.3  # the share of the draws. Walkers that do not move at all still have a quarter
_LARGEST_EVIDENCE_ERROR = 0.5
_IN_THE_TAIL = 3.1  # the score of a prior's outermost thousandth
_LEAST_MODE, _VALLEY = 0.02, 0.1


def doubts_on_draws(
    model: str, sample: Sample, sizes: Mapping[str, float], r_hats: Mapping[str, float]
) -> Iterator[str]:
    runs, draws, _ = sample.values.shape
    distrust = f"Do not trust the posterior of {model}:"
    remedy = "Narrower priors, or holding a parameter that the data do not determine, usually mend that."
    if apart := [name for name, value in r_hats.items() if not value <= MOST_R_HAT]:
        yield (
            f"{distrust} its {runs} independent runs disagree on {wording.listing(apart)} "
            f"(R-hat up to {max(r_hats.values()):.3f}, where {MOST_R_HAT} is the limit). {remedy}"
        )
    elif (least := min(sizes.values())) < _LEAST_WORTH * runs * draws:
        yield f"{distrust} the sampler hardly moved, and its draws are worth at most {least:.0f}. {remedy}"
    elif sample.evidence.overlooked > MOST_OVERLOOKED:
        yield f"{distrust} its draws miss about {sample.evidence.overlooked:.0%} of it, and may be too narrow. {remedy}"
    elif not sample.evidence.error < _LARGEST_EVIDENCE_ERROR:
        yield f"Do not trust the evidence for {model}: its logarithm has an error of {sample.evidence.error:.1f}."
    if sample.integration_error > MOST_INTEGRATION_ERROR:
        yield (
            f"{distrust} some of its draws have rates too fast to be integrated accurately. "
            "Give priors or bounds that keep the rates nearer to the pace of the samples."
        )


def conflicts(model: str, priors: Priors, scores: Floats) -> Iterator[str]:
    """`scores` are (draw, parameter)."""
    for (name, prior), score in zip(priors.by_name.items(), np.median(scores, axis=0), strict=True):
        if abs(score) > _IN_THE_TAIL:
            remedy = "Check its units, or widen it" if prior.is_given else "Give it a prior of your own"
            yield (
                f"The data pull {name} of {model} far {'above' if score > 0 else 'below'} its prior ({prior.text}), "
                f"which therefore holds it back. {remedy}."
            )


def contradictions(
    problem: Problem, priors: Priors, fit: Optimum, draws: Sequence[Mapping[str, float]]
) -> Iterator[str]:
    """A narrow prior keeps the draws in its middle, whatever the data say. They then fit far worse than they could."""
    best = with_every_noise(fit.parameters, problem.model)
    if not (fit.found and set(priors.box.names) <= set(best)):
        return
    if problem.assumptions.fits_starts and not problem.assumptions.is_one_path:
        # A free start can match its reading exactly, so the best fit has no error in the readings, whatever the data.
        errors = [name for name in priors.box.names if re.split(r"[_\[]", name)[0] in READING_ERRORS.values()]
        best |= {name: float(np.median([each[name] for each in draws])) for name in errors}
    scores = priors.scores(priors.box.coordinates(best)[None])[0]
    far = [
        name
        for (name, prior), score in zip(priors.by_name.items(), scores, strict=True)
        if prior.is_given and abs(score) > _IN_THE_TAIL
    ]
    if not far:
        return
    at_best, *losses = losses_at(problem, [best, *draws], REFIT.precision)
    # Even without a conflict, the best of the draws falls short by a little for each parameter.
    cost = 2 * (np.fmin.reduce(losses) - at_best)
    if cost > _IN_THE_TAIL**2 + len(priors.by_name) / 2:
        said = wording.listing(
            f"{name} ({priors.by_name[name].text}, against {wording.number(best[name])})" for name in far
        )
        yield (
            f"The data contradict the prior of {said} of {fit.model}: without it, the fit is better by {cost:.0f} in "
            "-2 log L. Check its units, or widen it."
        )


def separate_modes(name: str, scores: Floats, values: Floats) -> str:
    """Empty unless the draws of this parameter fall into heaps with hardly anything between them."""
    heights, edges = np.histogram(scores, 40)
    heights = np.convolve(heights, [1, 2, 1], "same")
    flanks = np.minimum(np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1])
    is_gap = (heights < _VALLEY * flanks) & (flanks > _LEAST_MODE * len(scores))
    heap = np.searchsorted(edges[1:-1][is_gap[1:] & ~is_gap[:-1]], scores)
    heaps = [values[heap == each] for each in np.unique(heap) if np.mean(heap == each) > _LEAST_MODE]
    if len(heaps) < 2:
        return ""
    places = wording.listing(f"{wording.number(np.median(each))} ({len(each) / len(values):.0%})" for each in heaps)
    return f"{name} has separate modes, near {places}. Its median and interval hide that."
