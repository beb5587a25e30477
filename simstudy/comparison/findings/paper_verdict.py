"""One series' verdict by the rules of Jost and Arditi (2001)."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from simstudy.comparison.details import FitDetails
from simstudy.comparison.procedure import BOOTSTRAPPED, Procedure
from simstudy.models.interference import INTERFERENCE_MODEL
from simstudy.papers.criteria import (
    AMBIGUOUS,
    OF_THE_PAPER,
    PREDICTIONS,
    Criterion,
    Errors,
    Standing,
    compare,
    trimmed_moments,
    verdict,
)
from simstudy.util import wording


class PaperVerdict:
    def __init__(self, procedure: Procedure, examined: Mapping[tuple[str, str], FitDetails]) -> None:
        self._procedure, self._examined = procedure, examined
        self.predictions = [each for each in PREDICTIONS if f"x2_{each}" in procedure.methods]

    @cached_property
    def comparisons(self) -> list[Criterion]:
        comparisons = []
        for prediction in self.predictions:
            stems = ["x2", "lad"] if f"lad_{prediction}" in self._procedure.methods else ["x2"]
            if self._procedure.bootstrap.samples:
                stems += ["expected_x2", "ie"]
            evidence = {model: self._evidence(model, prediction) for model in self._procedure.rival_names}
            comparisons += [compare(stem, prediction, evidence) for stem in stems]
        return comparisons

    def _evidence(self, model: str, prediction: str) -> Errors:
        squares = self._examined[model, f"x2_{prediction}"]
        robust = self._examined.get((model, f"lad_{prediction}"))
        deviations = float(np.nansum(np.abs(robust.fit.residuals))) if robust and robust.fit.found else np.nan
        return Errors(
            sse=squares.fit.sse,
            degrees_of_freedom=squares.fit.degrees_of_freedom,
            predicted_samples=int(np.isfinite(squares.fit.residuals).any(axis=1).sum()),
            absolute_deviations=deviations,
            resampled_sse=np.array([each.sse for each in squares.refits]),
            sse_on_original=np.array([each.sse_on_original for each in squares.refits]),
        )

    def verdict(self, *predictions: str, voting: Sequence[str] = OF_THE_PAPER) -> str:
        """By the criteria of these kinds of prediction, or of all."""
        chosen = [each for each in self.comparisons if each.prediction in (predictions or PREDICTIONS)]
        return verdict((each.winner, each.standing) for each in chosen if each.stem in voting)

    @property
    def reason(self) -> str:
        def labels(*standings: Standing, winner: str | None = None) -> str:
            voting = (each for each in self.comparisons if each.stem in OF_THE_PAPER)
            chosen = (each for each in voting if each.standing in standings and winner in (None, each.winner))
            return wording.listing(each.label for each in chosen)

        firm = Standing.SIGNIFICANT, Standing.STRONGLY_SIGNIFICANT
        support = [
            f"{model} is better by {by}" for model in self._procedure.rival_names if (by := labels(*firm, winner=model))
        ]
        if not self.comparisons:
            return "No method with a criterion of the 2001 paper was run."
        if self.verdict() != AMBIGUOUS:
            sentences = [f"{support[0]}, and no significant criterion names another model."]
        elif support:
            sentences = [f"The criteria disagree: {', but '.join(support)}."]
        else:
            sentences = ["No criterion separates the models with an acceptable fit."]
        for standing, what in (
            (Standing.TOO_CLOSE, "the models are too close"),
            (Standing.POOR_FIT, "even the better model fits too poorly to count"),
            (Standing.NO_FIT, "a model has no fit to compare"),
        ):
            if by := labels(standing):
                sentences.append(f"By {by}, {what}.")
        return " ".join(sentences)

    @cached_property
    def interference(self) -> dict[str, tuple[float, float]]:
        """The trimmed mean and standard deviation of m over the bootstrap, by method."""
        moments = {}
        for method in BOOTSTRAPPED:
            examined = self._examined.get((INTERFERENCE_MODEL, method))
            if examined and self._procedure.bootstrap.interference:
                exponents = [each.parameters.get("m", np.nan) for each in examined.refits]
                moments[method] = trimmed_moments(np.array(exponents))
        return moments
