"""What a column's name says about it, and which of several names a user means."""

import re
import shlex
from collections.abc import Callable, Sequence

from simstudy.data.tables import cells
from simstudy.errors import InputError, suggest


def vocabulary(text: str) -> set[str]:
    return set(text.split())


TIME_UNITS = {
    "years": ("year", "years", "yr", "y"),
    "months": ("month", "months"),
    "weeks": ("week", "weeks", "wk"),
    "days": ("day", "days", "d", "doy"),
    "hours": ("hour", "hours", "hr", "hrs", "h"),
    "minutes": ("minute", "minutes", "min"),
    "generations": ("generation", "generations"),
}
_TIME_UNIT_WORDS = {word for spellings in TIME_UNITS.values() for word in spellings}
TIME = {"time", "times", "date", "datetime", "timestamp"} | {word for word in _TIME_UNIT_WORDS if len(word) > 1} - {
    "min"
}
# These name the time only where no word above does, since several have other meanings too.
OTHER_TIME = vocabulary(
    "zeit tag tage woche monat jahr stunde stunden datum temps jour jours semaine mois année annee heure heures "
    "tiempo día dia días dias semana mes año ano hora horas fecha tempo giorno giorni anno tijd dag jaar tid år "
    "elapsed timestep timepoint step period census transfer season winter age gen wks yrs mins sec seconds dpi hpi"
)
SPECIES = {"prey": {"prey", "preys"}, "predator": {"predator", "predators", "pred"}}
COUNTS = vocabulary("count counts abundance density biomass individuals number value n")

# Things that stand beside the counts in a table, and must never pass for them or for the time.
CONDITIONS = vocabulary(
    "temperature temperatur température temperatura temp celsius degc degrees ph salinity oxygen light photoperiod "
    "depth length rain rainfall precipitation precip snow humidity wind conductivity turbidity pressure sst nao "
    "nitrate nitrogen phosphate phosphorus nutrient nutrients food dose dilution handling latitude longitude"
)
JARS = vocabulary(
    "treatment replicate rep tank jar flask bottle dish well plot site station block group trial run line cage pen "
    "pond lake mesocosm microcosm vial tube chemostat beaker enclosure arena pot aquarium"
)
LABELS = JARS | vocabulary("id row index obs observation record sample unnamed volume vol area effort")
VOLUMES = vocabulary("volume vol sampled counted fraction effort")
NOT_ABUNDANCES = vocabulary(
    "sd se sem stdev std error err variance var cv ci id treatment added initial ratio rate eaten killed"
)

_UNITS = _TIME_UNIT_WORDS | vocabulary(
    "cells cell ind inds individuals animals count counts number n no ml µl ul l mg µg ug g kg ha km m cm per od"
)
_BRACKETS = re.compile(r"\s*[(\[].*?[)\]]")
_MOST_LISTED = 12


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold())


def without_unit(name: str) -> str:
    return _BRACKETS.sub("", name)


def says(name: str, known: set[str]) -> bool:
    return bool(known & set(words(without_unit(name))))


def is_condition(name: str) -> bool:
    return says(name, CONDITIONS) or "°" in name or words(name)[-2:] == ["t", "c"]


def is_time(name: str) -> bool:
    """`T` is left out: it is as often the temperature."""
    is_t = re.fullmatch(r"t[ _.]?\d?", without_unit(name)) or (words(name)[:1] == ["t"] and time_unit(name))
    return bool(is_t or says(name, TIME)) and not is_condition(name) and not says(name, {"per"})


def may_be_time(name: str) -> bool:
    """As "Jahr" may be, or "x (days)"."""
    unit = "".join(_BRACKETS.findall(name)).strip(" ()[]").casefold()
    return (says(name, OTHER_TIME) or unit in _TIME_UNIT_WORDS) and not is_condition(name)


def is_plainly_counts(name: str) -> bool:
    """As "count" and "density per ml" are, and "bacteria density" is not."""
    return says(name, COUNTS) and set(words(without_unit(name))) <= COUNTS | _UNITS | {"of", "total", "population"}


def time_unit(name: str) -> str:
    found = (unit for word in reversed(words(name)) for unit, spellings in TIME_UNITS.items() if word in spellings)
    return next(found, "")


def is_unit(text: str) -> bool:
    letters = [word for word in words(text) if not word.isdigit()]
    return text[0] in "([" or bool(set("/%°") & set(text)) or (bool(letters) and set(letters) <= _UNITS)


def matches(wanted: str, names: Sequence[str]) -> list[int]:
    """The closest kind of match that there is: exact, but for case and spacing, or but for a unit."""
    tests: tuple[Callable[[str], bool], ...] = (
        lambda name: name == wanted,
        lambda name: name.casefold() == cells.tidy(wanted).casefold(),
        lambda name: bool(_gist(wanted)) and _gist(wanted) in (_gist(name), _gist(without_unit(name))),
    )
    for test in tests:
        if found := [index for index, name in enumerate(names) if test(name)]:
            return found
    return []


def _gist(name: str) -> list[str]:
    """Its words, and the signs that tell 1_2 from 1.2, -1 from 1, and A+ from A-."""
    return words(name) + re.findall(r"(?<=\d)[^\w\s](?=\d)|(?<=\d)_(?=\d)|^-|-$|[+<>]", name.strip())


def find_label(wanted: str, labels: Sequence[str], option: str, kind: str) -> str:
    found = [labels[index] for index in matches(wanted, labels)]
    if not found:
        raise InputError(f"data.{option}: there is no {kind} {wanted!r}; {suggest(wanted, labels[:40])}")
    if len(found) > 1:
        raise InputError(f"data.{option}: {wanted!r} could be {listed(quoted(found), 'or')}; give the whole name")
    return found[0]


def quoted(names: Sequence[str]) -> list[str]:
    return list(map(repr, names))


def listed(items: Sequence[object], last: str = "and") -> str:
    shown = [str(item) for item in items[:_MOST_LISTED]]
    if len(items) > _MOST_LISTED:
        shown.append("others")
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown) or "none"


def setting(option: str, *values: str) -> str:
    """An option as it is typed in a shell, for a message's remedy."""
    if len(values) == 1:
        return shlex.quote(f"data.{option}={values[0]}")
    items = (f'"{value}"' if set(value) & set(",[]") else value for value in values)
    return shlex.quote(f"data.{option}=[{','.join(items)}]")
