"""Any name in a formula that means nothing else is a parameter. These are the ones that look like slips instead."""

import re
from collections.abc import Collection
from difflib import SequenceMatcher

_SHORTEST = 4


def meant_by(name: str, known: Collection[str]) -> str:
    """The known name that differs from this one by a slip of the finger; empty if none does."""
    return next((each for each in known if len(each) >= _SHORTEST and _is_slip_of(name, each)), "")


def _is_slip_of(name: str, other: str) -> bool:
    if name.lower() == other.lower():
        return True
    is_subscripted = name.endswith(other) or re.sub(r"[\d_]", "", name) == re.sub(r"[\d_]", "", other)
    if is_subscripted:  # as rprey and prey2 are beside prey
        return False
    shared = sum(block.size for block in SequenceMatcher(None, name, other).get_matching_blocks())
    return max(len(name), len(other)) - shared <= 1


def factors_of(name: str, parameters: Collection[str], states: Collection[str]) -> list[str]:
    """Those of a product that lacks its *, such as aN or NP; empty if it is none."""
    for state in states:
        before = name.removesuffix(state)
        if before not in ("", name):
            factors = [before] if before in (*parameters, *states) else factors_of(before, parameters, states)
            if factors:
                return [*factors, state]
    return []
