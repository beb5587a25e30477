"""How a fit ended, and why one failed."""

from enum import IntEnum, StrEnum
from typing import Any, Self


class Cause(IntEnum):
    """Why a fit failed. The numbers are its codes in a store."""

    NONE = 0
    UNDEFINED = 1
    STIFF = 2
    RUNAWAY = 3
    UNSETTLED = 4
    TOO_LITTLE = 5

    @property
    def message(self) -> str:
        return _CAUSES[self]


_CAUSES = {
    Cause.NONE: "No start led to an optimum that holds at a tight tolerance.",
    Cause.UNDEFINED: "The model's rates are NaN or infinite at observed abundances. Look in its formulas for the root "
    "or logarithm of a negative number, a division by zero or a huge power, and check its bounds.",
    Cause.STIFF: "The model is too stiff for this series: its rates are so much faster than the sampling that no "
    "step can follow them. Check that the bounds and the numbers in its formulas are in the units of the data.",
    Cause.RUNAWAY: "Every path that was tried runs away: a species turns negative or grows without limit. Check "
    "that each of its losses vanishes with it, as a response does with the prey, or fit short predictions with x2_nu.",
    Cause.UNSETTLED: "Every optimum that was found changes with the size of the integration steps. Try a thorough "
    "search, or tighter bounds.",
    Cause.TOO_LITTLE: "The readings have too little in them for this method, as too many are 0. Count a larger "
    "volume, or take more samples.",
}


class Status(StrEnum):
    """How a fit ended. The order is that of the codes in a store, from 1: add new ones at the end."""

    OK = "ok"
    ON_BOUND = "on_bound"
    ALIASED = "aliased"
    FAILED = "failed"
    EXTINCT = "extinct"
    CRASHED = "crashed"

    @property
    def code(self) -> int:
        return list(Status).index(self) + 1

    @property
    def cause(self) -> Cause:
        return Cause(vars(self).get("_cause", Cause.NONE))

    @property
    def message(self) -> str:
        return self.cause.message if self == Status.FAILED else _MESSAGES[self]

    def because(self, cause: Cause) -> Self:
        """A status that equals this one, and knows its cause."""
        if not cause:
            return self
        status = str.__new__(type(self), self.value)
        vars(status).update(vars(self), _cause=cause)
        return status

    def __reduce_ex__(self, protocol: Any) -> Any:
        return (Status.because, (Status(self.value), self.cause)) if self.cause else (Status, (self.value,))


_MESSAGES = {
    Status.OK: "The search found an optimum inside the box.",
    Status.ON_BOUND: "A parameter lies on a bound, or runs to 0 or to infinity.",
    Status.ALIASED: "Every optimum that was found cycles between the samples, so none is reported.",
    Status.EXTINCT: "The simulated path died out, so there was nothing to fit.",
    Status.CRASHED: "The task that held this fit raised an error.",
}
