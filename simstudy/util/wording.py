"""Numbers, lists and text as a reader wants them."""

import codecs
import math
import re
import sys
from collections.abc import Iterable, Sized
from typing import Any

NOTHING = "–"
_NUMBER = r"[-+−]?(?:\d[\d,]*\.?\d*(?:e[-+]\d+)?|∞)%?"
# What must not be broken across lines: "(0.5 to 2)", "1.5% to 3%", "(0.5–2.0)", "(above 3)" and "1.2 ± 0.1".
INTERVAL = re.compile(rf"([(\[]?{_NUMBER}(?: to |–| ± ){_NUMBER}[)\]]?|\((?:above|below) {_NUMBER}\)|< {_NUMBER})")
# An error handler for text streams.
SPELL_OUT = "simstudy-spell-out"
_SPELLINGS = {"σ": "sigma", "ω": "-omega", "ν": "-nu", "λ": "lambda", "ℓ": "l", "µ": "mu", "²": "2", "±": "+/-"}
_SPELLINGS |= {
    "–": "-",
    "−": "-",
    "×": "x",
    "“": '"',
    "”": '"',
    "’": "'",
    "…": "...",
    "†": "*",
    "∞": "inf",
    "▲": "^",
    "▼": "v",
}


def number(value: float, digits: int = 3) -> str:
    if math.isnan(value):
        return NOTHING
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if 10**digits <= abs(value) + 0.5 < 1e6:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".rstrip(".") if value else "0"


def between(low: float, high: float, digits: int = 3) -> str:
    return "" if math.isnan(low) else f"({number(low, digits)} to {number(high, digits)})"


def percent(share: float) -> str:
    return NOTHING if math.isnan(share) else f"{100 * share:.1f}%"


def with_interval(estimate: Any) -> str:
    """`estimate` has a value, a low and a high, all of the order of 1."""
    if math.isnan(estimate.value):
        return NOTHING
    interval = "" if math.isnan(estimate.low) else f" ({estimate.low:.2f}–{estimate.high:.2f})"
    return f"{estimate.value:.2f}{interval}".replace("inf", "∞")


def rate(estimate: Any) -> str:
    """`estimate` also has a count and an n."""
    if not estimate.n:
        return NOTHING
    interval = f"{100 * estimate.low:.1f}–{100 * estimate.high:.1f}"
    return f"{estimate.count}/{estimate.n}: {percent(estimate.value)} ({interval})"


def share(estimate: Any, of: str) -> str:
    """A rate, for a sentence."""
    interval = f"{percent(estimate.low)} to {percent(estimate.high)}"
    return f"{estimate.count} of {estimate.n} {of} ({percent(estimate.value)}; 95% interval {interval})"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count:,} {noun}s"


def alternatives(values: Iterable[float]) -> str:
    return listing((f"{each:g}" for each in dict.fromkeys(values)), "or")


def marked(text: str, is_on_bound: object) -> str:
    return f"{text}†" if is_on_bound else text


def beside(ours: str, published: str | None) -> str:
    return f"{ours} [{published}]" if published else ours


def listing(items: Iterable[object], joint: str = "and") -> str:
    *first, last = [*map(str, items)] or [""]
    return f"{', '.join(first)} {joint} {last}" if first else last


def chance(probability: float) -> str:
    if math.isnan(probability):
        return NOTHING
    return "< 0.0001" if probability < 1e-4 else f"{probability:.2g}"


def decimals(value: float) -> str:
    return NOTHING if math.isnan(value) else f"{value:.2f}"


def plus_minus(value: float, error: float) -> str:
    return decimals(value) + ("" if math.isnan(value + error) else f" ± {error:.2f}")


def printable(text: str) -> str:
    """Without control characters, and with what the console's encoding lacks spelt out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    plain = "".join(character if character.isprintable() else " " for character in text)
    return plain.encode(encoding, SPELL_OUT).decode(encoding)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    characters = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(each) or ascii(each)[1:-1] for each in characters), error.end


codecs.register_error(SPELL_OUT, _spell_out)


def all_species(species: Sized) -> str:
    return {1: "the species", 2: "both species"}.get(len(species), "all species")


def species(name: str) -> str:
    """As it reads after "the", whether the user's name for it is a letter or a plural."""
    return name if name in ("prey", "predator") else f"species {name}"
