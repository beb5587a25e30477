"""The normal numbers of a cloud's members. They are the same at every call, which makes its likelihood smooth."""

import numpy as np

from simstudy.native.jit import helper
from simstudy.native.lanes import LANES
from simstudy.util.arrays import Floats

_PAGES, _LINES = 127, LANES // 2


def _pages(are_even: bool) -> np.ndarray:
    """As (page, line, lane). Members come in opposite pairs. An even page's covariance is exactly the identity."""
    half = np.random.default_rng(0).standard_normal((_PAGES, _LINES, LANES // 2))
    if are_even:
        left, _, right = np.linalg.svd(half)
        half = left @ right * np.sqrt(LANES / 2)
    return np.stack((half, -half), axis=-1).astype(np.float32).ravel()


# Evenness suits a few members. It costs the far tails, which many members would miss.
_EVEN, _INDEPENDENT = _pages(True), _pages(False)


@helper
def scrambled(number: int) -> int:
    """Neighbouring numbers give unrelated ones, below 2³¹."""
    for _ in range(3):
        number = ((number ^ (number >> 15)) * 739982445 + 12345) & 0x7FFFFFFF
    return number ^ (number >> 16)


@helper
def draw(is_even: bool, key: int, group: int, line: int, normals: Floats) -> None:
    """One for each lane of a group of members. The lines of one key are uncorrelated."""
    key = scrambled(key + line // _LINES)
    page = (key + group) % _PAGES
    first = (page * _LINES + (line + scrambled(key + group)) % _LINES) * LANES
    table = (_EVEN if is_even else _INDEPENDENT)[first:]
    for lane in range(LANES):
        normals[lane] = table[lane]
