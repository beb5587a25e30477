"""How hard a search tries."""

from dataclasses import dataclass

from simstudy.errors import InputError, suggest
from simstudy.fitting.search.finish import TIGHT, Precision
from simstudy.fitting.search.starts import GREAT_HASTE, HASTE


@dataclass(frozen=True)
class Round:
    iterations: int
    survivors: int
    """How many different optima go on."""
    fineness: float = 1.0


@dataclass(frozen=True)
class Wave:
    starts: int
    """Random ones."""
    hops: int
    """Further starts, made from the best points so far."""
    rounds: tuple[Round, ...]
    """A parameter that a start holds is let go after the first. The best points so far join the last."""
    haste: float = HASTE


@dataclass(frozen=True)
class Patience:
    """Further waves, for two kinds of doubt. Each is repeated for as long as it finds something better."""

    if_lonely: Wave
    """Few starts have reached the best optimum. Its basin is small, and so may that of a better one be."""
    if_noisy: Wave | None = None
    """The readings scatter so widely that many unlike paths fit them about as well."""
    in_vain: int = 1
    """How many of the latter in a row may find nothing."""


@dataclass(frozen=True)
class Effort:
    waves: tuple[Wave, ...]
    patience: Patience | None = None
    precision: Precision = TIGHT
    outside: "Effort | None" = None
    """A further search in a wider box, for optima towards which nothing in the default one leads."""


_SHORT = Round(5, 8), Round(10, 4), Round(24, 2)
_MIDDLE = Round(4, 14), Round(10, 5), Round(16, 4, fineness=2)
_LONG = Round(4, 48), Round(12, 20), Round(16, 8), Round(30, 6, fineness=2)
EFFORTS = {
    "standard": Effort(
        (Wave(20, 0, _SHORT),),
        Patience(Wave(0, 16, _SHORT), Wave(16, 16, _MIDDLE, GREAT_HASTE), 3),
        Precision(climbs=24),
    ),
    "thorough": Effort(
        (Wave(64, 0, _LONG), Wave(16, 32, _LONG, GREAT_HASTE)),
        Patience(Wave(32, 48, _LONG, GREAT_HASTE), Wave(96, 48, _LONG, GREAT_HASTE), 2),
        Precision(climbs=40),
        outside=Effort((Wave(48, 0, _MIDDLE, GREAT_HASTE),)),
    ),
}
_BRIEF = Round(4, 6), Round(6, 3), Round(12, 2)
# For the many fits to resampled or simulated series. These differ by tens of percent, so their last digits
# are not worth most of the time.
REFIT = Effort(
    (Wave(16, 0, _BRIEF, haste=1.5),),
    Patience(Wave(0, 8, _BRIEF, haste=1.5)),
    Precision(iterations=15, bursts=1, tolerance=1e-4, residual_drift=1e-3, likelihood_error=1.0),
)


def get_effort(name: str) -> Effort:
    if name not in EFFORTS:
        raise InputError(f"unknown effort {name!r}; {suggest(name, EFFORTS)}")
    return EFFORTS[name]
