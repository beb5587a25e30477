"""Whether draws can be trusted, by the rank-based measures of Vehtari and others (2021).

Draws are (run, draw, parameter), and each result has a value for each parameter.
"""

import numpy as np
from scipy.special import ndtri

from simstudy.util.arrays import Floats

MOST_R_HAT = 1.01


def effective_size(draws: Floats) -> Floats:
    """How many independent draws would tell the bulk of the distribution as well."""
    halves = _normal_scores(_halved(draws))
    runs, length, _ = halves.shape
    spectra = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length, axis=1)) ** 2
    covariances = np.fft.irfft(spectra.mean(axis=0), axis=0)[:length] / length
    within, overall = _variances(halves)
    correlations = 1 - (within - covariances) / overall
    correlations[0] = 1
    # Sums of neighbouring lags are positive and fall; where they cease to, the rest is noise.
    pairs = correlations[: length // 2 * 2].reshape(length // 2, 2, -1).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs, axis=0), 0).sum(axis=0) - 1
    return runs * length / np.maximum(time, 1)


def r_hat(draws: Floats) -> Floats:
    """How much wider all runs are together than each alone, in their centres or in their spreads."""
    halves = _halved(draws)
    both = (_variances(_normal_scores(each)) for each in (halves, np.abs(halves - np.median(halves, axis=(0, 1)))))
    return np.maximum(*(np.sqrt(overall / within) for within, overall in both))


def _halved(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate((draws[:, :half], draws[:, -half:]))


def _normal_scores(draws: Floats) -> Floats:
    flat = draws.reshape(-1, draws.shape[-1])
    scores = np.empty(flat.shape)
    by_rank = ndtri((np.arange(len(flat)) + 5 / 8) / (len(flat) + 1 / 4))
    np.put_along_axis(scores, flat.argsort(axis=0), by_rank[:, None], axis=0)
    return scores.reshape(draws.shape)


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """Within the runs, and over all of them."""
    return draws.var(axis=1, ddof=1).mean(axis=0), draws.var(axis=1).mean(axis=0) + draws.mean(axis=1).var(
        axis=0, ddof=1
    )
