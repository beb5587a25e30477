"""What a report, a terminal or a notebook opens with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

# If more than this share of the cases is lost or doubtful, a result that should hold at 95% may not.
NEGLIGIBLE_SHARE = 0.05


class Caution(NamedTuple):
    text: str
    may_change_the_answer: bool


def warning(text: str) -> Caution:
    return Caution(text, may_change_the_answer=True)


def remark(text: str) -> Caution:
    return Caution(text, may_change_the_answer=False)


@dataclass(frozen=True)
class Answer:
    headline: str
    """In plain words, for a reader who knows none of the methods."""
    details: Sequence[str] = ()
    cautions: Sequence[Caution] = ()
    figure: str = ""
    """The name of the one that shows it."""

    @property
    def warnings(self) -> list[str]:
        return [each.text for each in self.cautions if each.may_change_the_answer]

    @property
    def remarks(self) -> list[str]:
        return [each.text for each in self.cautions if not each.may_change_the_answer]

    def followed_by(self, other: "Answer | None") -> "Answer":
        """With the findings of another answer among its details."""
        if not other:
            return self
        details = [*self.details, *(other.details or [other.headline])]
        return replace(self, details=details, cautions=[*self.cautions, *other.cautions])

    def in_brief(self) -> "Answer":
        """For a place where a table has the details."""
        return replace(self, details=())

    def notes(self) -> list[str]:
        """All that follows the headline, where there is only text to tell the parts apart."""
        return [
            *self.details,
            *(f"Warning: {each}" for each in self.warnings),
            *(f"Remark: {each}" for each in self.remarks),
        ]
