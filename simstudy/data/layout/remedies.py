"""A remedy is a guess, and a user who follows it trusts the result. So each is tried before it is offered."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simstudy.data.options import ReadOptions
from simstudy.data.tables.names import setting
from simstudy.errors import InputError
from simstudy.experiment.jars import Experiment

LEAST_VALUES = 5
_MOST_QUESTIONS = 2  # that may follow each other
_MOST_TRIED = 8

Read = Callable[[ReadOptions], list[Experiment]]
Options = Mapping[str, Any]


@dataclass(frozen=True)
class Remedy:
    sentence: str
    """With {} in place of the settings."""
    candidates: Sequence[Sequence[Options]]
    """In tiers, the likeliest first. Of the first tier that has any sound one, the smoothest is offered."""

    @classmethod
    def of(cls, sentence: str, *candidates: Options) -> "Remedy":
        return cls(sentence, [candidates])


class Unclear(InputError):
    """A table that other options may read."""

    def __init__(self, cause: str, remedies: Sequence[Remedy] = (), otherwise: str = "", place: str = "") -> None:
        super().__init__(f"{cause}. {otherwise}{place}")
        self.cause, self.remedies, self.otherwise, self.place = cause, remedies, otherwise, place


def with_tried_remedies(read: Read, options: ReadOptions) -> list[Experiment]:
    try:
        return read(options)
    except Unclear as error:
        sentences = [
            remedy.sentence.replace("{}", _as_typed(sound))
            for remedy in error.remedies
            if (sound := _sound(read, options, remedy, _MOST_QUESTIONS))
        ]
        raise InputError(". ".join(filter(None, (error.cause, *sentences, error.otherwise))) + error.place) from None


def _sound(read: Read, options: ReadOptions, remedy: Remedy, questions: int) -> Options:
    """Empty if no candidate is."""
    for tier in remedy.candidates:
        if found := [each for changes in tier[:_MOST_TRIED] for each in _tried(read, options, changes, questions)]:
            return min(found, key=lambda each: each[1])[0]
    return {}


def _tried(read: Read, options: ReadOptions, changes: Options, questions: int) -> Iterator[tuple[Options, float]]:
    """If the series are sound: the changes, with any that they call for in turn, and how rough the series are."""
    try:
        changed = replace(options, **changes)
        experiments = read(changed)
    except Unclear as error:
        further = (_sound(read, changed, each, questions - 1) for each in error.remedies if questions > 1)
        if more := next(filter(None, further), None):
            yield from _tried(read, options, {**changes, **more}, 0)
    except ValueError:  # an InputError, or options that contradict each other
        return
    else:
        jars = [jar for each in experiments for jar in each.jars]
        if np.mean([len(jar) >= LEAST_VALUES for jar in jars]) > 2 / 3:
            steps = [np.diff(np.log(own[own > 0])) for jar in jars for own in jar.readings.T]
            yield changes, float(np.square(np.concatenate([*steps, [0.0]])).mean())


def _as_typed(changes: Options) -> str:
    values = {key: each if isinstance(each, list | tuple) else [each] for key, each in changes.items()}
    return " ".join(
        setting(key, *("null" if each is None else str(each) for each in own)) for key, own in values.items()
    )
