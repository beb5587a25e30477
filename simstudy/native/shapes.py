"""Check arrays on their way from Python into compiled code, which would read or write past their ends in silence.

A fault here is the calling code's and never a user's, so it is no `InputError`.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

# Is given the arguments of a call, and raises unless their shapes agree.
ShapeCheck = Callable[..., None]
Size = int | range


def at_least(least: int) -> range:
    return range(least, sys.maxsize)


def up_to(most: int) -> range:
    return range(most + 1)


ANY = at_least(0)


def check_doubles(name: str, array: Any) -> None:
    """For code that is given only an array's address. numba checks the same for its own functions."""
    if not isinstance(array, np.ndarray):
        raise TypeError(f"{name} must be an array, and is a {type(array).__name__}")
    if array.dtype != np.float64:
        raise TypeError(f"{name} must hold float64, and holds {array.dtype}")
    if not array.flags.carray:
        raise TypeError(f"{name} must be C-contiguous, aligned and writeable")


def check_shape(name: str, array: np.ndarray, *sizes: Size) -> None:
    """There is one size for each dimension: its length, or the range of the lengths that it may have."""
    if array.shape == sizes:
        return
    if array.ndim == len(sizes):
        for length, size in zip(array.shape, sizes, strict=True):
            if length != size and (isinstance(size, int) or length not in size):
                break
        else:
            return
    raise ValueError(f"{name} must have the shape ({', '.join(map(_in_words, sizes))}), and has {array.shape}")


def check_count(name: str, count: int, allowed: range) -> None:
    if not allowed.start <= count < allowed.stop:
        raise ValueError(f"{name} must be {_in_words(allowed)}, and is {count}")


def _in_words(size: Size) -> str:
    if isinstance(size, int):
        return str(size)
    return f"{size.start} or more" if size.stop == sys.maxsize else f"{size.start} to {size.stop - 1}"
