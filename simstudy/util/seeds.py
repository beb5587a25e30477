"""Seeds hashed from names, so that no number depends on what else ran, or in which order."""

import hashlib
import json
from numbers import Integral

import numpy as np

from simstudy.errors import InputError


def seed_for(seed: int, *names: str | float) -> int:
    return int.from_bytes(hashlib.sha256(json.dumps([seed, *names]).encode()).digest()[:16])


def rng_for(seed: int, *names: str | float) -> np.random.Generator:
    return np.random.default_rng(seed_for(seed, *names))


def rng_from(seed: int) -> np.random.Generator:
    """For a seed that a user gives."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}; give a whole number, 0 or more")
    return np.random.default_rng(seed)
