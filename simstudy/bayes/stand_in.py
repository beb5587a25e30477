"""The posterior under a cloud's likelihood, which is forty times as dear as the Gaussian filter's.

Their difference is smooth over a posterior. So it is learnt from a few hundred walkers at a time, and the Gaussian
filter with that correction stands in while the walkers mix. Each of their last walks is then taken back or kept by what
the correction misses, which leaves the draws exact (Liu's 2001 method of surrogate transitions).
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import logsumexp, softmax

from simstudy.bayes.correction import correction_through
from simstudy.bayes.evidence import Evidence
from simstudy.bayes.mixture import Mixture
from simstudy.bayes.priors import Priors
from simstudy.bayes.target import Target
from simstudy.bayes.tempering import RUNS, moved, resampled, rise_for
from simstudy.bayes.walk import Walk, Walkers
from simstudy.fitting.problem.problem import Problem
from simstudy.fitting.result import Optimum
from simstudy.fitting.search.finish import fineness_for
from simstudy.util.arrays import Floats
from simstudy.util.steps import announce

_WALKERS_IN_A_LESSON = 100  # in each run
_LESSONS_KEPT = 3
_WORTH_A_CHANGE = 0.3  # the standard deviation, over the walkers, of what a lesson adds to the log likelihood
_PROGRESS = 0.9  # the factor by which the miss must have fallen
_LEFT_BEHIND, _MOST_WALKS = 0.35, 5  # the share of the walkers that may stay where they were from one draw to the next


class StandIn(Target):
    """Until it has `learnt`, it is the Gaussian filter."""

    def __init__(self, problem: Problem, priors: Priors, fit: Optimum) -> None:
        super().__init__(problem.by(None), priors)
        self._cloud = Target(problem, priors)
        self._correction: Callable[[Floats], Floats] = lambda scores: np.zeros(scores.shape[:-1])
        self._lessons: list[tuple[Floats, Floats]] = []
        self._last_miss = math.inf
        self._offset, self._offset_error = 0.0, fit.log_likelihood_error
        if set(problem.box.names) == set(fit.parameters):
            # A small cloud's own error changes little over a posterior. The fit knows it, from many more particles.
            point = problem.box.coordinates(fit.parameters)
            self._cloud.fineness = fineness_for(problem, point, 1.0)
            self._offset = problem.losses(problem.objective().costs(point[None], self._cloud.fineness))[0] - fit.loss

    def log_likelihood(self, scores: Floats, finer: float = 1.0) -> Floats:
        return super().log_likelihood(scores, finer) + self._correction(scores)

    def learnt(self, walk: Walk, mixture: Mixture, rng: np.random.Generator) -> tuple[Walkers, Mixture] | None:
        """A lesson where the walkers are now, and their move to follow it. None if there is no more to learn."""
        announce("from the Gaussian filter to the exact likelihood")
        walkers = walk.walkers
        count = walkers.scores.shape[1]
        scores = walkers.scores[:, rng.permutation(count)[:_WALKERS_IN_A_LESSON]].reshape(-1, self.size)
        self._lessons.append((scores, self._cloud.log_likelihood(scores) - super().log_likelihood(scores)))
        with np.errstate(invalid="ignore"):
            miss = np.ma.masked_invalid(self._lessons[-1][1] - self._correction(scores)).std()
        # A cloud is rough on a fine scale, and lessons that only follow that would never let the walkers settle.
        if len(self._lessons) > _LESSONS_KEPT and not miss < _PROGRESS * self._last_miss:
            return None
        self._last_miss = miss
        learnt = correction_through(*map(np.concatenate, zip(*self._lessons[-_LESSONS_KEPT:], strict=True)))
        gains = learnt(walkers.scores) - self._correction(walkers.scores)
        if gains.std() < _WORTH_A_CHANGE:
            return None
        # Its level is arbitrary. This one keeps the evidence, whose drift tells the sampler when to stop.
        level = logsumexp(gains) - math.log(gains.size)
        self._correction = lambda others: learnt(others) - level
        corrected = Walkers(walkers.scores, walkers.log_likelihoods + gains - level)
        rises = np.array([[rise_for(each, 1.0)] for each in gains])
        weights = softmax(rises * gains, axis=1)
        mixture = mixture.refitted(corrected.scores, count * weights, 2, rng)
        chosen = rng.permuted(resampled(weights, count, rng), axis=1)
        walk = Walk(self, corrected.picked(chosen), np.ones(RUNS), mixture, walk.strides, rng)
        seen = moved(walk)
        return walk.walkers, mixture.refitted(seen.scores, 2 * count * walk.emphases(seen), 4, rng)

    def _missed(self, walkers: Walkers) -> Floats:
        return self._cloud.log_likelihood(walkers.scores) - walkers.log_likelihoods

    def made_exact(
        self, walk: Walk, spacing: int, evidence: Evidence, rng: np.random.Generator
    ) -> tuple[Iterator[Walkers], Evidence]:
        """From a walk that has mixed and its evidence, to as many exact states as are wanted, and theirs."""
        missed = self._missed(walk.walkers)
        count = missed.shape[1]
        gains = logsumexp(missed, axis=1) - math.log(count)
        error = math.hypot(evidence.error, gains.std(ddof=1) / math.sqrt(RUNS), self._offset_error)
        logarithm = evidence.logarithm + float(logsumexp(gains) - math.log(RUNS) + self._offset)
        chosen = resampled(softmax(missed, axis=1), count, rng)
        walk.move_to(walk.walkers.picked(chosen))
        states = self._states(walk, np.take_along_axis(missed, chosen, axis=1), spacing, rng)
        return states, evidence._replace(logarithm=logarithm, error=error)

    def _states(self, walk: Walk, missed: Floats, spacing: int, rng: np.random.Generator) -> Iterator[Walkers]:
        walks = 0
        while True:
            for _ in range(walks or 1):
                here, there = walk.walkers, [walk.step() for _ in range(spacing)][-1]
                missed_there = self._missed(there)
                is_kept = missed_there - missed > -rng.exponential(size=missed.shape)
                missed = np.where(is_kept, missed_there, missed)
                walk.move_to(there.where(is_kept, here))
            if walks or 1 - is_kept.mean() <= _LEFT_BEHIND:
                yield walk.walkers
            # The number is settled once, since one that followed the walkers would bias them.
            walks = walks or min(
                math.ceil(math.log(_LEFT_BEHIND) / math.log(1.001 - is_kept.mean().clip(0.1))), _MOST_WALKS
            )
