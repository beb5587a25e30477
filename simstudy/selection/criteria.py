"""The rules by which Jost and Arditi (2001) choose between models."""

from collections.abc import Mapping
from enum import StrEnum

import numpy as np

# A fit is acceptable if ℓ exceeds this at the prudent cv, and strongly so at the strict one.
LEAST_GOODNESS = 0.001
PRUDENT_CV, STRICT_CV = 0.5, 0.1
# The better error must lie this share below the other.
LEAST_DIFFERENCE = 0.05


class Standing(StrEnum):
    """How much weight a comparison carries."""

    STRONGLY_SIGNIFICANT = "strongly_significant"
    SIGNIFICANT = "significant"
    TOO_CLOSE = "too_close"
    POOR_FIT = "poor_fit"
    NO_FIT = "no_fit"

    @property
    def counts(self) -> bool:
        return self in (Standing.SIGNIFICANT, Standing.STRONGLY_SIGNIFICANT)


def best_two(errors: Mapping[str, float]) -> tuple[str, str] | None:
    """The models with the lowest and the next error; None if any has no fit."""
    if np.isnan(list(errors.values())).any():
        return None
    first, second, *_ = sorted(errors, key=errors.__getitem__)
    return first, second


def differ_enough(lower: float, higher: float) -> bool:
    return lower < higher and lower <= (1 - LEAST_DIFFERENCE) * higher


def standing(differs: bool, prudent_goodness: float, strict_goodness: float) -> Standing:
    """From whether the best model stands out, and its ℓ at the two levels of error."""
    if not prudent_goodness > LEAST_GOODNESS:
        return Standing.POOR_FIT
    if not differs:
        return Standing.TOO_CLOSE
    return Standing.STRONGLY_SIGNIFICANT if strict_goodness > LEAST_GOODNESS else Standing.SIGNIFICANT
