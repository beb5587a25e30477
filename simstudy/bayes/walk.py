"""Metropolis steps for all the walkers of all runs at once.

A move from x to y is taken with the chance (Metropolis and others 1953; Hastings 1970)

    min(1, (L(y) / L(x))^power × (prior(y) / q(y)) / (prior(x) / q(x))),

where L is the likelihood. q is the mixture, whose proposals would leave its own density unchanged.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simstudy.bayes.mixture import Mixture
from simstudy.bayes.target import Target, log_prior
from simstudy.util.arrays import Bools, Floats, Ints

# See Mixture.propose. Long ones cross between modes, and short ones follow what the mixture misses.
_STRIDES = np.array([np.inf, 0.7, 0.3, 0.1])
_LEAST_CHANCE = 0.08
# A mixture that only matched the walkers would keep their faults, and take very long to find the far end of a ridge.
_EMPHASIS, _LARGEST_EXCESS = 0.7, 5.0


class Walkers(NamedTuple):
    """By run and walker."""

    scores: Floats
    log_likelihoods: Floats

    def of_runs(self, runs: slice) -> "Walkers":
        return Walkers(self.scores[runs], self.log_likelihoods[runs])

    def picked(self, chosen: Ints) -> "Walkers":
        runs = np.arange(len(chosen))[:, None]
        return Walkers(self.scores[runs, chosen], self.log_likelihoods[runs, chosen])

    def where(self, is_taken: Bools, others: "Walkers") -> "Walkers":
        scores = np.where(is_taken[..., None], self.scores, others.scores)
        return Walkers(scores, np.where(is_taken, self.log_likelihoods, others.log_likelihoods))

    @classmethod
    def pooled(cls, states: "list[Walkers]") -> "Walkers":
        """Each walker's states follow each other."""
        scores, log_likelihoods = (np.stack(each, axis=2) for each in zip(*states, strict=True))
        return cls(scores.reshape(len(scores), -1, scores.shape[-1]), log_likelihoods.reshape(len(scores), -1))


@dataclass
class Strides:
    """It learns which lengths of stride take the walkers furthest."""

    chances: Floats = field(default_factory=lambda: np.array([0.5, 0.3, 0.1, 0.1]))
    _gains: Floats = field(default_factory=lambda: np.zeros(len(_STRIDES)))
    _tries: Floats = field(default_factory=lambda: np.zeros(len(_STRIDES)))

    def note(self, kinds: Ints, squared_moves: Floats) -> None:
        self._gains += np.bincount(kinds.ravel(), squared_moves.ravel(), len(_STRIDES))
        self._tries += np.bincount(kinds.ravel(), minlength=len(_STRIDES))

    def learnt(self) -> "Strides":
        merits = self._gains / np.maximum(self._tries, 1) + 1e-300
        return Strides(_LEAST_CHANCE + (1 - _LEAST_CHANCE * len(merits)) * merits / merits.sum())


class Walk:
    """Its steps keep the prior times the likelihood to a power. Its proposals never change, so that this is exact."""

    def __init__(
        self,
        target: Target,
        walkers: Walkers,
        powers: Floats,
        mixture: Mixture,
        strides: Strides,
        rng: np.random.Generator,
    ) -> None:
        self._target = target
        self._powers = powers[:, None]
        self._mixture = mixture
        self._rng = rng
        self.strides = strides
        self.move_to(walkers)
        self._spreads = walkers.scores.std(axis=1, keepdims=True) + 1e-12

    def move_to(self, walkers: Walkers) -> None:
        self.walkers = walkers
        self._log_ratios, self._shares = self._against_mixture(walkers.scores)

    def _against_mixture(self, scores: Floats) -> tuple[Floats, Floats]:
        log_densities, shares = self._mixture.at(scores)
        return log_prior(scores) - log_densities, shares

    def _proposal(self) -> tuple[Ints, Floats]:
        kinds = np.searchsorted(self.strides.chances.cumsum()[:-1], self._rng.random(self._log_ratios.shape))
        return kinds, self._mixture.propose(self.walkers.scores, self._shares, _STRIDES[kinds], self._rng)

    def step(self) -> Walkers:
        (scores, log_likelihoods) = self.walkers
        (kinds, proposed) = self._proposal()
        log_ratios, shares = self._against_mixture(proposed)
        proposed_likelihoods = self._target.log_likelihood(proposed)
        with np.errstate(invalid="ignore"):  # neither place may have a likelihood
            log_odds = self._powers * (proposed_likelihoods - log_likelihoods) + log_ratios - self._log_ratios
        is_taken = log_odds > -self._rng.exponential(size=kinds.shape)
        is_taken[is_taken] = ~self._target.is_aliased(proposed[is_taken])

        self.walkers = Walkers(proposed, proposed_likelihoods).where(is_taken, self.walkers)
        self._log_ratios = np.where(is_taken, log_ratios, self._log_ratios)
        self._shares = np.where(is_taken[:, None], shares, self._shares)
        self.strides.note(kinds, np.square((self.walkers.scores - scores) / self._spreads).sum(axis=2))
        return self.walkers

    def emphases(self, seen: Walkers) -> Floats:
        """Weights for the next mixture to be fitted with. They favour the places where this one is too thin."""
        log_ratios = self._powers * seen.log_likelihoods + self._against_mixture(seen.scores)[0]
        excess = log_ratios - np.median(log_ratios, axis=1, keepdims=True)
        weights = np.exp(_EMPHASIS * np.clip(excess, 0, _LARGEST_EXCESS))
        return weights / weights.sum(axis=1, keepdims=True)

    def integration_error(self, count: int) -> float:
        """By how much finer steps would change the log likelihoods, or the chance of a move, for a few walkers."""
        _, proposed = self._proposal()
        log_odds = (self._against_mixture(proposed)[0] - self._log_ratios)[:, :count]
        both = np.stack((self.walkers.scores[:, :count], proposed[:, :count]))
        coarse, fine = (np.maximum(self._target.log_likelihood(both, finer), -1e300) for finer in (1, 2))
        # A move to where coarse steps fail shows what the walkers themselves cannot.
        chances = [np.exp(np.minimum(log_odds + there - here, 0)) for here, there in (coarse, fine)]
        return max(np.minimum(np.abs(coarse[0] - fine[0]), 1).mean(), np.abs(chances[0] - chances[1]).mean())
