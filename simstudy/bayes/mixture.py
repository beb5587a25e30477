"""Mixtures of Student distributions that take the shape of a cloud of walkers, with its bends and its modes.

Each run of the sampler has its own. Arrays begin with the run, and then have the component or the walker.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.util.arrays import Floats, Ints

_LEAST_VARIANCE = 1e-14
_SHAPE_KEPT = 0.5  # a component's earlier shape counts as so many walkers for each parameter


@dataclass(frozen=True)
class Mixture:
    weights: Floats
    means: Floats
    covariances: Floats

    @classmethod
    def around(cls, scores: Floats, components: int) -> "Mixture":
        """A first guess: like components, each a little off the centre."""
        centre = scores.mean(axis=1, keepdims=True)
        covariance = (scores - centre).mT @ (scores - centre) / scores.shape[1] + _LEAST_VARIANCE * np.eye(
            scores.shape[2]
        )
        weights = np.full((len(scores), components), 1 / components)
        return cls(weights, (centre + scores[:, :components]) / 2, np.repeat(covariance[:, None], components, axis=1))

    def of_runs(self, runs: slice) -> "Mixture":
        return Mixture(self.weights[runs], self.means[runs], self.covariances[runs])

    def joined(self, other: "Mixture", share: float) -> "Mixture":
        """Each run also gets the components of the other's only run, with this share of the weight."""

        def both(own: Floats, others: Floats) -> Floats:
            return np.concatenate((own, np.repeat(others, len(own), axis=0)), axis=1)

        weights = both((1 - share) * self.weights, share * other.weights)
        return Mixture(weights, both(self.means, other.means), both(self.covariances, other.covariances))

    @property
    def _freedom(self) -> float:
        """Heavy tails find what the walkers have missed. With many parameters they would waste most proposals."""
        return 3 + self.means.shape[-1] / 2

    @cached_property
    def _roots(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.covariances))

    @cached_property
    def _whitening(self) -> tuple[Floats, Floats]:
        inverses = np.asarray(np.linalg.inv(self._roots))
        return inverses, inverses @ self.means[..., None]

    @cached_property
    def _log_heights(self) -> Floats:
        """The weight of each component over its volume."""
        return (np.log(self.weights) - np.log(self._roots.diagonal(axis1=2, axis2=3)).sum(axis=2))[..., None]

    def _squared_distances(self, scores: Floats) -> Floats:
        """As (run, component, walker), in each component's own standard deviations."""
        inverses, offsets = self._whitening
        whitened = inverses @ np.ascontiguousarray(scores.mT)[:, None]
        whitened -= offsets
        return np.einsum("rkiw,rkiw->rkw", whitened, whitened)

    def at(self, scores: Floats) -> tuple[Floats, Floats]:
        """The log density at each walker, and each component's share of it."""
        size = scores.shape[-1]
        freedom = self._freedom
        by_component = self._log_heights - (freedom + size) / 2 * np.log(1 + self._squared_distances(scores) / freedom)
        constant = math.lgamma((freedom + size) / 2) - math.lgamma(freedom / 2) - size / 2 * math.log(freedom * math.pi)
        total, shares = _normalised(by_component)
        return total + constant, shares

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        anywhere = np.zeros((len(self.weights), count, self.means.shape[-1]))
        return self.propose(anywhere, self.weights[..., None], np.full(anywhere.shape[:2], np.inf), rng)

    def propose(self, scores: Floats, shares: Floats, strides: Floats, rng: np.random.Generator) -> Floats:
        """Steps that would leave a sample of the mixture itself as it is (Crank-Nicolson steps).

        A stride below 1 keeps some of a walker's place within one of its components. An infinite one is a new draw.
        """
        is_new = np.isinf(strides)
        size = scores.shape[-1]
        chances = np.where(is_new[:, None], self.weights[..., None], shares)
        chosen = np.arange(len(scores))[:, None], _pick(chances, rng)
        offsets = scores - self.means[chosen]
        # A Student distribution is a normal one of random width, which is drawn here given the walker's place.
        whitened = np.einsum("rwij,rwj->rwi", self._whitening[0][chosen], offsets)
        squares = np.where(is_new, 0, np.einsum("rwi,rwi->rw", whitened, whitened))
        widths = np.sqrt((self._freedom + squares) / rng.chisquare(self._freedom + size * ~is_new))
        noise = np.einsum("rwij,rwj->rwi", self._roots[chosen], rng.standard_normal(scores.shape))
        strides = np.minimum(strides, 1)[..., None]
        return self.means[chosen] + np.sqrt(1 - strides**2) * offsets + strides * widths[..., None] * noise

    def grown(self, components: int) -> "Mixture":
        """With room for so many. The new ones have no weight, and come to life when it is refitted."""
        places = np.arange(max(components, had := self.weights.shape[1]))
        weights = np.where(places < had, self.weights[:, places % had], 1e-12)
        return Mixture(weights, self.means[:, places % had], self.covariances[:, places % had])

    def refitted(self, scores: Floats, weights: Floats, rounds: int, rng: np.random.Generator) -> "Mixture":
        """By expectation-maximisation, from where it is. A run's weights add up to what its walkers are worth."""
        mixture = self._revived(scores, weights, rng)
        size = scores.shape[-1]
        centre = np.einsum("rw,rwi->ri", weights / weights.sum(axis=1, keepdims=True), scores)[:, None]
        centred = scores - centre
        by_parameter = np.ascontiguousarray(centred.mT)[:, None]
        earlier = mixture.covariances
        for _ in range(rounds):
            _, shares = _normalised(mixture._log_heights - mixture._squared_distances(scores) / 2)
            shares = (shares + 1e-12) * weights[:, None]
            counts = shares.sum(axis=2)
            means = shares @ centred / counts[..., None]
            scatters = (by_parameter * shares[:, :, None]) @ centred[:, None]
            scatters -= counts[..., None, None] * means[..., None] * means[..., None, :]
            # A component with few walkers keeps much of the shape that it had.
            kept = _SHAPE_KEPT * size
            covariances = (scatters + kept * earlier) / (counts + kept)[..., None, None]
            covariances += (_LEAST_VARIANCE + 1e-9 * covariances) * np.eye(size)
            mixture = Mixture((counts + 1) / (counts + 1).sum(axis=1, keepdims=True), centre + means, covariances)
        return mixture

    def _revived(self, scores: Floats, weights: Floats, rng: np.random.Generator) -> "Mixture":
        """A component that has lost its walkers begins again at one of them, as a copy of the component there."""
        means, covariances, own = self.means.copy(), self.covariances.copy(), self.weights.copy()
        for run, component in np.argwhere(own * weights.sum(axis=1, keepdims=True) < 3).tolist():
            place = scores[run, rng.choice(weights.shape[1], p=weights[run] / weights[run].sum())]
            host = self.of_runs(slice(run, run + 1)).at(place[None, None])[1].argmax()
            means[run, component] = place
            covariances[run, component] = self.covariances[run, host]
            own[run, component] = self.weights[run, host]
        return Mixture(own / own.sum(axis=1, keepdims=True), means, covariances)


def _normalised(logs: Floats) -> tuple[Floats, Floats]:
    """The logarithm of the sum over the components, and the share of each."""
    highest = logs.max(axis=1, keepdims=True)
    sizes = np.exp(np.maximum(logs - highest, -200))  # an underflow is slow
    totals = sizes.sum(axis=1, keepdims=True)
    return (highest + np.log(totals))[:, 0], sizes / totals


def _pick(chances: Floats, rng: np.random.Generator) -> Ints:
    """A component for each walker."""
    runs, _, walkers = chances.shape
    return (chances[:, :-1].cumsum(axis=1) < rng.random((runs, 1, walkers))).sum(axis=1)
