"""Seeds hashed from names, so that no number depends on what else ran, or in which order."""

import hashlib
import json

import numpy as np


def seed_for(seed: int, *names: str | float) -> int:
    return int.from_bytes(hashlib.sha256(json.dumps([seed, *names]).encode()).digest()[:16])


def rng_for(seed: int, *names: str | float) -> np.random.Generator:
    return np.random.default_rng(seed_for(seed, *names))
