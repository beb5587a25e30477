"""From a table to experiments: one for each group, each with one jar or several."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from simstudy.data.layout import wide
from simstudy.data.layout.groups import groups_of, jars_of
from simstudy.data.layout.protocol import find_for_jar
from simstudy.data.layout.reader import Place, Reader
from simstudy.data.layout.remedies import Unclear, with_tried_remedies
from simstudy.data.layout.roles import Casting, Role
from simstudy.data.options import ReadOptions
from simstudy.data.tables.grid import Grid
from simstudy.data.tables.names import VOLUMES, listed, says, setting
from simstudy.data.tables.table import Table
from simstudy.errors import InputError, suggest
from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import Series, Source
from simstudy.util import wording
from simstudy.util.arrays import Ints


def read_grid(grid: Grid, options: ReadOptions, name: str, time_unit: str = "") -> list[Experiment]:
    """Without groups there is one, which is called `name`."""
    return with_tried_remedies(lambda tried: _read(grid, tried, name, time_unit), options)


def _read(grid: Grid, options: ReadOptions, name: str, time_unit: str) -> list[Experiment]:
    table = Table(grid, options)
    groups = groups_of(table, options, name)
    patterns = wide.patterns_of(table, options)
    if options.jar:
        rows = {
            (group, jar): own
            for group, members in groups.items()
            for jar, own in jars_of(table, options, members).items()
        }
    else:
        rows = {(group, group): members for group, members in groups.items()}
    if not patterns:
        try:
            roles = Casting(table, options, list(rows.values())).all_species()
        except InputError:
            if options.prey or options.predator or options.counted or not (patterns := wide.evident_patterns(table)):
                raise
    if options.select and not (options.group or options.jar or patterns):
        raise InputError("data.select: it picks among groups; also set data.group to their column")
    if patterns and options.jar:
        raise InputError("data.jar: the table has a column for each jar already; leave it out, or use data.group")

    places = list(_wide_places(table, options, patterns, groups)) if patterns else [Place(roles, rows)]
    readers = [Reader(table, options, place, bool(patterns or options.jar), time_unit) for place in places]
    return _Assembly(table, options, readers, patterns).experiments()


def read_prey_grid(grid: Grid, options: ReadOptions, name: str) -> Series:
    """A culture without predators. Of the options, those that pick other columns or rows do not apply."""
    table = Table(grid, options)
    time = options.time if options.time and table.named(options.time) else None
    has_times = time or Casting(table, ReadOptions(), []).timelike
    unused = dict.fromkeys(("predator", "predator_time", "species", "value", "group", "jar", "select", "covariates"))
    options = replace(options, time=time, step=None if has_times else options.step, **unused)
    members = np.arange(len(table))
    place = Place({"prey": Casting(table, options, [members]).prey_alone()}, {(name, name): members})
    return _Assembly(table, options, [Reader(table, options, place, is_joint=False)]).experiments()[0].jars[0]


def _wide_places(
    table: Table, options: ReadOptions, patterns: dict[str, str], groups: dict[str, Ints]
) -> Iterator[Place]:
    jars = wide.jar_columns(table, options, patterns)
    counts = [column for jar in jars.values() for column in jar.columns.values()]
    wanted = {"predator": options.predator_time or options.time}
    shared = (
        None
        if options.time
        else Casting(table, replace(options, predator_time=None), list(groups.values())).time_beside(counts)
    )
    for name, jar in jars.items():
        roles = {
            species: Role(
                find_for_jar(table, time, jar.key, "time") if (time := wanted.get(species, options.time)) else shared,
                column,
            )
            for species, column in jar.columns.items()
        }
        yield Place(roles, {(group, name): members for group, members in groups.items()}, jar.key)


@dataclass(frozen=True)
class _Assembly:
    table: Table
    options: ReadOptions
    readers: list[Reader]
    patterns: dict[str, str] | None = None

    def experiments(self) -> list[Experiment]:
        jars: dict[str, dict[str, Series]] = {}
        controls = self._said_to_be_absent()
        for reader, group, name, members in self._with_readings():
            try:
                jars.setdefault(group, {})[name] = self._jar(reader, name, members, controls)
            except InputError as error:
                kind = "jar" if reader.is_joint else "group" if self.options.group else ""
                place = f" ({kind} {name!r}; data.select picks {kind}s)" * bool(kind)
                if isinstance(error, Unclear):
                    raise Unclear(error.cause, error.remedies, error.otherwise, place) from None
                raise InputError(f"{error}{place}") from None
        if not self.readers[0].is_joint:
            return [Experiment.of(own[group]) for group, own in jars.items()]
        return [_called(Experiment.of(own), group) for group, own in jars.items()]

    def _with_readings(self) -> list[tuple[Reader, str, str, Ints]]:
        """A label without any, such as that of a stock culture, is no series."""
        everyone = [(reader, *key, rows) for reader in self.readers for key, rows in reader.place.jars.items()]
        is_empty = [
            all(reader.is_blank(each, rows) for each in self.options.species_names) for reader, *_, rows in everyone
        ]
        if all(is_empty) or not any(is_empty):
            return everyone
        empty = listed([repr(name) for _, _, name, _ in compress(everyone, is_empty)])
        self.table.losses.append(f"Left out {empty}, with no readings.")
        return [each for each, has_none in zip(everyone, is_empty, strict=True) if not has_none]

    def _jar(self, reader: Reader, name: str, members: Ints, controls: dict[str, dict[str, str]] | None) -> Series:
        table, species = self.table, self.options.species_names
        unseen = reader.unseen(members)
        notes = []
        doubts = list(self.table.doubts)
        absent = [each for each in species if each not in reader.place.roles] * reader.is_joint
        guessed = [each for each in absent if self.options.counted]
        if controls is not None:
            for each, option in controls.get(name, {}).items():
                if each not in (*unseen, *absent):
                    raise InputError(f"data.{option}: the {wording.species(each)} was seen there; take it off the list")
                absent.append(each)
        elif len(unseen) + len(absent) < len(species) and (reader.is_joint or self.options.group):
            absent += unseen
            for each in (*guessed, *unseen):
                option = (
                    f"data.absent.{each}"
                    if self.options.counted
                    else f"data.{species[1 - species.index(each)]}_controls"
                )
                if reader.is_blank(each, members):
                    doubts.append(
                        f"The {wording.species(each)} has no values, and was taken to be absent, as in a control. "
                        f"Confirm by listing the controls in {option}; a jar that is not listed there holds it, "
                        "though it was not counted."
                    )
                else:
                    notes.append(
                        f"The {wording.species(each)} is always 0, so it counts as absent, as in a control ({option})."
                    )

        if self.patterns:
            titles = {
                each: own.replace("*", "").replace("?", "").strip(" _.-") or each for each, own in self.patterns.items()
            }
            places = {each: repr(own) for each, own in self.patterns.items()}
            layout = f"{reader.who_is_where(places)}, with a column for each jar."
        else:
            titles = {each: role.name for each, role in reader.place.roles.items()}
            layout = reader.layout()
        notes = [f"{layout} {reader.clock()}", *self._counting(), *dict.fromkeys(table.notes), *table.losses, *notes]
        source = Source(
            name, time_unit=reader.unit, notes=tuple(notes), losses=tuple(table.losses), doubts=tuple(doubts)
        )
        return reader.series(members, source.with_titles(titles).with_units(self.options.units or {}), absent)

    def _counting(self) -> list[str]:
        if self.options.sampled:
            sizes = listed(
                [repr(each) if each else "none" for each in dict.fromkeys(self.options.for_each("sampled").values())]
            )
            return [f"The values are counts, and what was sampled is {sizes}."]
        volumes = [each for each in self.readers[0].spare if each.is_numeric and says(each.name, VOLUMES)]
        return [f"If the values are counts in {each}, set {setting('sampled', each.handle)}." for each in volumes[:1]]

    def _said_to_be_absent(self) -> dict[str, dict[str, str]] | None:
        """By jar: its absent species, each with the option that says so. None if the options say nothing of that."""
        options = self.options
        if not options.controls and options.absent is None:
            return None
        said = [(f"absent.{each}", [each], jars) for each, jars in (options.absent or {}).items()]
        for option, (alone, jars) in options.controls.items() if not self.patterns else ():
            said.append((option, [each for each in options.species_names if each != alone], jars))
        absent: dict[str, dict[str, str]] = {}
        names = [name for reader in self.readers for _, name in reader.place.jars]
        for option, species, patterns in said:
            for pattern in patterns:
                if not (found := wide.matching(pattern, names)):
                    raise InputError(f"data.{option}: no jar fits {pattern!r}; {suggest(pattern, names[:40])}")
                for name in found:
                    absent.setdefault(name, {}).update(dict.fromkeys(species, option))
        return absent


def _called(experiment: Experiment, name: str) -> Experiment:
    size = f"{len(experiment.jars)} jars with {len(experiment)} samples: {listed(experiment.names)}."
    return replace(experiment, source=replace(experiment.source, name=name, notes=(size, *experiment.source.notes)))
