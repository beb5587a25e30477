"""A smooth function through the difference of two log likelihoods, which is known only at some walkers."""

from collections.abc import Callable

import numpy as np

from simstudy.util.arrays import Floats

_WALKERS_FOR_A_TERM = 4
_NOISE = 0.03  # the variance of a value, beside that of the bumps


def correction_through(scores: Floats, values: Floats) -> Callable[[Floats], Floats]:
    """A quadratic, with a bump at each walker for what that leaves (kernel ridge regression).

    The bumps let it follow a small mode. It levels off beyond the values that it has seen, so that it lures no walker
    away.
    """
    is_usable = np.isfinite(values)
    if not is_usable.any():
        return lambda others: np.zeros(others.shape[:-1])
    least, most = np.quantile(values[is_usable], [0.01, 1])
    values = np.where(is_usable, values, least).clip(least)
    count, size = scores.shape
    centre = scores.mean(axis=0)
    variances, directions = np.linalg.eigh((scores - centre).T @ (scores - centre) / count)
    whitening = directions / np.sqrt(variances.clip(1e-12))
    known = (scores - centre) @ whitening
    has_room = _WALKERS_FOR_A_TERM * size * (size + 3) / 2 <= count
    first, second = np.triu_indices(size) if has_room else np.diag_indices(size)

    def terms(places: Floats) -> Floats:
        return np.hstack((np.ones((len(places), 1)), places, places[:, first] * places[:, second]))

    def bumps(places: Floats) -> Floats:
        """Each falls to a half at the usual distance between two walkers, whose square is twice `size`."""
        falls = places @ known.T  # in place from here on, since this runs at every step of the walkers
        falls -= size + (known**2).sum(axis=1) / 2
        falls -= (places**2).sum(axis=1, keepdims=True) / 2
        return np.divide(-size, falls, out=falls)

    weights = np.linalg.lstsq(terms(known), values, rcond=1e-4)[0]
    heights = np.linalg.solve(bumps(known) + _NOISE * np.eye(count), values - terms(known) @ weights)

    def correction(others: Floats) -> Floats:
        places = (others.reshape(-1, size) - centre) @ whitening
        return (terms(places) @ weights + bumps(places) @ heights).clip(least, most).reshape(others.shape[:-1])

    return correction
