"""Tables with a column for each jar. What * stands for in a column's name is the name of its jar."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

from simstudy.data.layout import clocks
from simstudy.data.layout.groups import selected
from simstudy.data.options import ReadOptions
from simstudy.data.tables import cells, names
from simstudy.data.tables.names import listed, quoted, setting
from simstudy.data.tables.table import Column, Table
from simstudy.errors import InputError

WILDCARD = "*"
_SUMMARIES = names.vocabulary("avg average mean median sum total sd se sem std stdev var ci min max")
_CONTROLS = names.vocabulary("control controls ctrl ctl alone only mono")
_NUMBERED = re.compile(r"(.*?[^\W\d_][\W_]*)\d+")
_LETTERS = {"prey": "N", "predator": "P"}


@dataclass(frozen=True)
class JarColumns:
    key: str
    """What * stands for."""
    columns: dict[str, Column]
    """By species. A control has only one."""


def matching(pattern: str, candidates: Iterable[str]) -> dict[str, str]:
    """The names that fit, each with what its wildcards stand for. A ? is one letter."""
    parts = re.split(r"([*?])", cells.tidy(pattern))
    expression = "".join({"*": "(.*)", "?": "(.)"}.get(part) or re.escape(part) for part in parts)
    found = {}
    for name in candidates:
        if match := re.fullmatch(expression, name, re.I) or re.fullmatch(expression, names.without_unit(name), re.I):
            found[name] = "".join(match.groups()).strip(" _.-") or name
    return found


def patterns_of(table: Table, options: ReadOptions) -> dict[str, str] | None:
    """By species, if the options give families of columns: "N*" does, and so does "N" where there are N1 and N2."""
    patterns = {}
    for species in options.species_names:
        wanted_names = options.parts(species) or [species] * bool(options.counted)
        parts = [each for each in wanted_names if not table.named(each)]
        if len(options.parts(species)) > 1:
            if any(set(each) & set("*?") for each in parts):
                raise InputError(
                    f"data.{options.key_of(species)}: columns with a * cannot be added up; add them in the table"
                )
        elif parts:
            (wanted,) = parts
            if set(wanted) & set("*?"):
                patterns[species] = wanted
            elif stem := next((each for each in _families(table) if names.words(each) == names.words(wanted)), ""):
                patterns[species] = stem + WILDCARD
    for other in (each for each in options.species_names if patterns and each not in patterns):
        others = [stem + WILDCARD for stem in _families(table) if stem + WILDCARD not in patterns.values()]
        if not (not options.parts(other) and len(patterns) == len(options.species_names) - 1 and len(others) == 1):
            raise InputError(
                f"data.{options.key_of(other)}: it needs a column for each jar too; "
                f"give it with a *{family_choices(table)}"
            )
        patterns[other] = others[0]
    return {each: patterns[each] for each in options.species_names} if patterns else None


def evident_patterns(table: Table) -> dict[str, str] | None:
    """Those of columns such as prey_1 and predator_1, or N1 and P1."""
    patterns = {}
    for species, words in names.SPECIES.items():
        stems = [
            each for each in _families(table) if names.says(each, words) or each.strip(" _.-") == _LETTERS[species]
        ]
        if stems and all(each.startswith(shortest := min(stems, key=len)) for each in stems):
            patterns[species] = shortest + WILDCARD
    return patterns if len(set(patterns.values())) == 2 else None


def _families(table: Table) -> list[str]:
    """The beginnings that several numbered columns share."""
    numbered = (_NUMBERED.fullmatch(names.without_unit(column.name)) for column in table.columns if column.name)
    stems = Counter(match[1] for match in numbered if match and not names.is_time(match[1]))
    return [stem for stem, count in stems.items() if count > 1 and not names.says(stem, {"column", "row"})]


def family_choices(table: Table) -> str:
    """The end of a message; empty if the table has no families of columns."""
    families = [stem + WILDCARD for stem in _families(table)]
    return f". For a column for each jar, the choices are {listed(quoted(families))}" if len(families) > 1 else ""


def jar_columns(table: Table, options: ReadOptions, patterns: dict[str, str]) -> dict[str, JarColumns]:
    """By the jar's name: first the pairs, and then the controls, which are called after their columns."""
    alone: dict[str, dict[Column, str]] = {species: {} for species in patterns}
    for option, (species, named) in options.controls.items():
        alone[species] |= {column: key for each in named for column, key in _columns(table, each, option).items()}
    taken = [column for own in alone.values() for column in own]
    found = {
        species: {
            column: key
            for column, key in _columns(table, pattern, options.key_of(species)).items()
            if column not in taken
        }
        for species, pattern in patterns.items()
    }
    for (first, own), (second, others) in combinations(found.items(), 2):
        if both := [column for column in own if column in others]:
            raise InputError(
                f"data.{options.key_of(first)} and data.{options.key_of(second)} both take {both[0]}; set them apart"
            )
    if not (options.controls or options.counted):
        keys = [key for own in found.values() for key in own.values()]
        for species, own in found.items():
            alone[species] = {column: own.pop(column) for column in list(own) if _is_control(own[column], keys)}
        if guessed := [column for own in alone.values() for column in own]:
            claim = "By their names, {} are controls, each" if len(guessed) > 1 else "By its name, {} is a control, in"
            table.notes.append(f"{claim.format(listed(guessed))} a jar of its own (data.prey_controls).")

    jars: dict[str, JarColumns] = {}
    for species, own in found.items():
        for column, key in own.items():
            name = next((each for each in jars if each.casefold() == key.casefold()), key)
            earlier = jars.setdefault(name, JarColumns(key, {})).columns.setdefault(species, column)
            if earlier is not column:
                raise InputError(
                    f"data.{options.key_of(species)}: {earlier} and {column} both belong to jar {key!r}; rename one"
                )
    lone = [name for name, jar in jars.items() if len(jar.columns) < len(patterns) and not options.counted]
    jars |= {
        column.name: JarColumns(key, {species: column})
        for species in patterns
        for column, key in alone[species].items()
    }
    jars = jars if options.group else selected(jars, options.select, "jar")
    _refuse_unpaired([jars[name] for name in lone if name in jars])
    return jars


def _columns(table: Table, pattern: str, option: str) -> dict[Column, str]:
    keys = matching(pattern, (column.name for column in table.columns))
    found = {column: keys[column.name] for column in table.columns if column.name in keys}
    if not found:
        raise InputError(f"data.{option}: no column fits {pattern!r}; the columns are {listed(table.columns)}")
    if summaries := [column for column, key in found.items() if names.says(key, _SUMMARIES)]:
        table.notes.append(f"Left out {listed(summaries)}, which by name only sum up other columns.")
    return {column: key for column, key in found.items() if column not in summaries and not clocks.is_timelike(column)}


def _is_control(key: str, keys: Sequence[str]) -> bool:
    """C1 is one beside jars 1 and 2, but not beside A1 and B1."""
    lettered = [each for each in keys if not each.isdigit()]
    is_c = 0 < len(lettered) < len(keys) and all(re.fullmatch(r"(?i)c[\W_]?\d*", each) for each in lettered)
    return names.says(key, _CONTROLS) or (is_c and key in lettered)


def _refuse_unpaired(lone: Sequence[JarColumns]) -> None:
    if lone:
        columns = [column for jar in lone for column in jar.columns.values()]
        species = next(iter(lone[0].columns))
        example = setting(f"{species}_controls", *(jar.columns[species].name for jar in lone if species in jar.columns))
        raise InputError(
            f"the jars do not pair up: the other species has no column for {listed(columns)}. Mend the names, or pick "
            f"jars by data.select; if a species was kept alone, say so, as in {example}"
        )
