"""The calibrated verdict among the plain rivals, with its reason in words."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from simstudy.comparison.calibration import (
    CANNOT_TELL,
    NEITHER_FITS,
    Calibrated,
    Calibration,
    Trial,
    calibrate,
    handicap,
)
from simstudy.util import wording
from simstudy.util.answers import Caution, remark, warning
from simstudy.util.monte_carlo import Chance, Rate, rate

if TYPE_CHECKING:
    from simstudy.plots.likelihood_figures import Handicaps


class CalibratedVerdict:
    def __init__(
        self,
        calibration: Calibration,
        aicc: Mapping[str, float],
        misfit: Mapping[str, float],
        trials: Mapping[str, Sequence[Trial]],
    ) -> None:
        """Each mapping is by rival."""
        self._calibration, self._trials, self._names = calibration, trials, list(aicc)
        self.aicc, self._misfit = np.array(list(aicc.values())), np.array([misfit[name] for name in aicc])
        # By the model that made the series, the trial and, for the AICc, the model that was fitted.
        self.simulated_aicc = np.full((len(aicc), calibration.samples, len(aicc)), np.nan)
        self._simulated_misfit = np.full((len(aicc), calibration.samples), np.nan)
        for index, name in enumerate(aicc):
            for number, trial in enumerate(trials.get(name, ())):
                self.simulated_aicc[index, number], self._simulated_misfit[index, number] = trial.aicc, trial.misfit

    @cached_property
    def result(self) -> Calibrated | None:
        """None if a rival has no fit."""
        if np.isnan(self.aicc).any():
            return None
        level = self._calibration.level
        return calibrate(self._names, self.aicc, self._misfit, self.simulated_aicc, self._simulated_misfit, level)

    @property
    def was_tested(self) -> bool:
        """It was not if a rival has no fit, or if none of a loser's copies has."""
        result = self.result
        return result is not None and all(each.trials for name, each in result.evidence.items() if name != result.best)

    @property
    def verdict(self) -> str:
        return self.result.verdict if self.result else CANNOT_TELL

    @property
    def reason(self) -> str:
        if not (result := self.result):
            return "A model has no fit, so there is nothing to compare."
        best, level = result.best, self._calibration.level
        others = [name for name in self._names if name != best]
        sentences = [
            f"If {name} were true, such evidence against it would have a chance of {_said(result.evidence[name])}."
            if result.evidence[name].trials
            else f"No series from {name} could be simulated and fitted, so the evidence against it has no measure."
            for name in others
        ]
        if best in result.unfit:
            by_pattern = result.misfit[best].value <= result.evidence[best].value
            flaw = "errors with so much pattern" if by_pattern else "so small a lead"
            chance = _said((result.misfit if by_pattern else result.evidence)[best])
            sentences.append(f"But {best} does not fit: if it were true, {flaw} would have a chance of {chance}.")
            if result.verdict == NEITHER_FITS:
                sentences.append("Every rival is rejected, so something that they all lack drives this series.")
        elif result.verdict == CANNOT_TELL:
            standing = wording.listing(name for name in others if result.evidence[name].value > level)
            sentences.append(f"That does not reject {standing} at the {100 * level:g}% level.")
        lead = -float(handicap(self.aicc, self._names.index(best)))
        return " ".join([f"{best} has the lowest AICc, by {lead:.1f}.", *sentences])

    def cautions(self) -> Iterator[Caution]:
        if not self.result:
            return
        for model, trials in self._trials.items():
            wanted = len(trials)
            if died := sum(trial.extinctions for trial in trials):
                yield remark(
                    f"On the way to {wanted} series of the fitted {model}, {died} died out. "
                    "Such paths are drawn again, since the real populations survived."
                )
            if lost := wanted - self.result.evidence[model].trials:
                text = f"{lost} of {wanted} series from {model} lack a usable refit, and are left out."
                yield Caution(text, lost > self._calibration.level * wanted)
        if not self._calibration.can_reject_all:
            yield warning("calibration.samples is too low for the answer that neither model fits.")

    def wins_on_own_series(self, model: str) -> Rate:
        index = self._names.index(model)
        leads = -handicap(self.simulated_aicc[index], index)
        return rate(np.where(np.isnan(leads), np.nan, leads > 0)[:, None])

    def handicaps(self) -> list["Handicaps"]:
        """For each model but the best: the evidence against it, on its own series and on the best one's."""
        from simstudy.plots.likelihood_figures import Handicaps  # matplotlib is slow to import

        if not self.result:
            return []
        best, simulated = self.result.best, dict(zip(self._names, self.simulated_aicc, strict=True))
        return [
            Handicaps(
                model,
                best if len(self._names) == 2 else "its best rival",
                float(handicap(self.aicc, index)),
                {maker: handicap(simulated[maker], index) for maker in (model, best)},
            )
            for index, model in enumerate(self._names)
            if model != best
        ]


def _said(chance: Chance) -> str:
    size = wording.chance(chance.value) if chance.count else f"{wording.chance(chance.value)} or less"
    return f"{size} ({chance.count} of {chance.trials} simulated series)"
