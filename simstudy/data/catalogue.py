"""The published series, and how each is taken from its file."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.data import published
from simstudy.data.downloads import locate, sources
from simstudy.data.layout.experiments import read_grid
from simstudy.data.options import NOT_LOGGED, DataOptions, ReadOptions
from simstudy.data.tables import grid
from simstudy.experiment.series import Series

_EDIBLE_VOLUME = 14137  # µm³: a sphere 30 µm across
_SAME_VISIT = pd.Timedelta(days=3)


@dataclass(frozen=True)
class Entry:
    group: str
    """The row of the 2001 paper's Table 3."""
    files: tuple[str, ...]
    time_unit: str
    extract: Callable[..., Path | pd.DataFrame] = Path
    """From the files' paths to a table that the reader understands."""
    options: dict[str, Any] = field(default_factory=dict)
    caveat: str = ""
    one_biomass_unit: bool = False

    @property
    def credit(self) -> str:
        return "; ".join(sources()[file].credit for file in self.files) or published.LAKE_GENEVA_CREDIT


def _huffaker_1963(figure: str, path: Path) -> pd.DataFrame:
    frame = grid.r_frame(path)
    return frame.loc[frame["Figure"] == figure, ["Weeks", "Species", "Individuals"]]


def _gause_mites(position: int, path: Path) -> pd.DataFrame:
    """One of the runs on wheat that have nine samples or more. A run starts where time goes back."""
    frame = grid.r_frame(path).query("Treatment == 'Wheat'").astype({"Time": float})
    run = frame.groupby("Species")["Time"].transform(lambda time: (time.diff() < 0).cumsum())
    long_runs = [rows for _, rows in frame.groupby(run) if len(rows) >= 2 * 9]
    return long_runs[position][["Time", "Species", "Total_Individuals"]]


def _veilleux(figure: str, path: Path) -> pd.DataFrame:
    """The prey-alone figures lack the last column."""
    section = path.read_text(encoding="ascii").split(f"From Figure {figure} ")[1].split("CC =")[0]
    rows = [line.split() for line in section.splitlines() if re.fullmatch(r"\s*\d[\d.\s]+", line)]
    return pd.DataFrame(rows, columns=["time", "prey", "predator"][: len(rows[0])]).astype(float)


@cache
def _cascade_lakes(phytoplankton: Path, zooplankton: Path) -> pd.DataFrame:
    """Edible algae and herbivorous cladocerans, paired by visit."""
    algae, animals = (
        pd.read_csv(path, parse_dates=["sampledate"]).drop_duplicates() for path in (phytoplankton, zooplankton)
    )
    edible = algae[algae["mean_individ_biovol"] < _EDIBLE_VOLUME]
    grazers = animals[(animals["group_code"] == "CLAD") & ~animals["taxon_name"].str.contains("Polyphemus", na=False)]
    prey, predator = (
        rows.groupby(["sampledate", "lakename"])[column].sum().rename(name).reset_index()
        for rows, column, name in ((edible, "total_biovol", "prey"), (grazers, "biomass", "predator"))
    )
    return pd.merge_asof(
        prey, predator, on="sampledate", by="lakename", direction="nearest", tolerance=_SAME_VISIT
    ).dropna()


def _cascade_seasons(lake: str, years: range, *paths: Path) -> pd.DataFrame:
    lakes = _cascade_lakes(*paths)
    wanted = (lakes["lakename"] == lake) & lakes["sampledate"].dt.year.isin(years)
    return lakes.loc[wanted, ["sampledate", "prey", "predator"]]


_LAKE_FILES = "cascade_phytoplankton.csv", "cascade_zooplankton.csv"
_REBUILT = "Rebuilt from the raw monitoring data; the paper used a printed table with other samples."
_PROTOZOA, _LUCKINBILL, _OTHER = "Gause (protozoa)", "Luckinbill, Veilleux", "Not in the paper"
_REDIGITISED = "The same experiment as the paper's, digitised by others."

ENTRIES = {
    "gause1": Entry(
        _PROTOZOA,
        ("gause_1934_book_f39.1.rda",),
        "days",
        options={"predator": "Paramecium bursaria"},
        caveat=_REDIGITISED,
    ),
    "gause3": Entry(
        _PROTOZOA, ("gause_fig3.csv",), "days", options={"predator": "Paramecium aurelia"}, caveat=_REDIGITISED
    ),
    **{
        f"gauset2{letter}": Entry(
            "Gause (mites)",
            ("gause_1936_ane_t02.rda",),
            "days",
            partial(_gause_mites, position),
            {"predator": "Cheyletus eruditus"},
            "Which run the paper gave this letter is unsure, and it does not say what it did with zeros.",
        )
        for position, letter in enumerate("acdef")
    },
    "luckin5": Entry(
        _LUCKINBILL,
        ("luckinbill_1973.csv",),
        "days",
        options={"prey": "prey_pop", "predator": "pred_pop"},
        caveat="Probably the paper's luckin5, digitised by others at separate times for each species.",
    ),
    "huff18": Entry(
        "Huffaker",
        ("huffaker_1958.csv",),
        "days",
        options={"prey": "prey_pop", "predator": "pred_pop"},
        caveat="Probably the paper's huff18, digitised by others. The predator's scale is doubtful.",
    ),
    **{
        f"huff63-{figure}": Entry(
            "Huffaker", ("huffaker_1963.rda",), "weeks", partial(_huffaker_1963, f"{figure}b"), caveat=_REDIGITISED
        )
        for figure in "34"
    },
    **{
        f"{prefix}{year}": Entry(
            lake,
            _LAKE_FILES,
            "",
            partial(_cascade_seasons, lake, range(1900 + year, 1901 + year)),
            caveat=_REBUILT,
        )
        for prefix, lake in (("paul", "Paul Lake"), ("tues", "Tuesday Lake"))
        for year in range(84, 91)
    },
    **{
        name: Entry(
            f"Lake Geneva ({'edible' if name.startswith('ed') else 'total'})",
            (),
            "",
            partial(published.lake_geneva_season, name),
            caveat="The season's dates are a reconstruction from its published length.",
            one_biomass_unit=True,
        )
        for name in published.lake_geneva_seasons().index
    },
    **{
        f"veilleux{figure}": Entry(_OTHER, ("veilleux.dat",), "days", partial(_veilleux, figure))
        for figure in ("11a", "12a", "14c")
    },
    "gause32": Entry(
        _OTHER,
        ("gause_1934_book_f32.rda",),
        "days",
        options={"prey": "Individuals_Prey", "predator": "Individuals_Predator"},
        caveat="Both species were added again every third day, which no model here describes.",
    ),
    "lynx_hare": Entry(_OTHER, ("hudson_bay_lynx_hare.csv",), "years", options={"prey": "Hare", "predator": "Lynx"}),
    "blasius_c1": Entry(_OTHER, ("blasius_c1.csv",), "days", options={"prey": "algae", "predator": "rotifers"}),
}
NAMES = tuple(ENTRIES)
# These span winters, which only a fit of single steps can skip.
WHOLE_LAKES = {
    name: Entry(_OTHER, _LAKE_FILES, "", partial(_cascade_seasons, lake, range(1984, 1991)), caveat=_REBUILT)
    for name, lake in (("paul_lake", "Paul Lake"), ("tuesday_lake", "Tuesday Lake"))
}
# Series that may be taken as replicates of one experiment.
REPLICATES = {prey: [name for name in NAMES if name.startswith(prey)] for prey in ("edPhy", "totPhy")}
# The culture of prey alone that had the same medium.
PREY_ALONE = {"veilleux11a": "2b", "veilleux12a": "2c", "veilleux14c": "2b"}


def prey_alone(name: str, options: DataOptions) -> Series:
    frame = _veilleux(PREY_ALONE[name], locate("veilleux.dat", options))
    return Series(frame.time, frame.prey, frame.prey * float("nan"))


def load(name: str, options: DataOptions) -> Series:
    """Of the options for reading, only the detection limit, `sampled` and the volume apply."""
    entry = (ENTRIES | WHOLE_LAKES)[name]
    reading = ReadOptions(
        **entry.options, log=(NOT_LOGGED, NOT_LOGGED), detection_limit=options.detection_limit, sampled=options.sampled
    )
    table = entry.extract(*(locate(file, options) for file in entry.files))
    (series,) = read_grid(grid.load(table, reading), reading, name, entry.time_unit)[0].jars
    notes = (f"Data: {entry.credit}. {entry.caveat}".strip(), *series.source.notes)
    horizon = None if series.is_staggered else published.horizon(name)  # then its samples are not the paper's kind
    source = replace(series.source, notes=notes, horizon=horizon, one_biomass_unit=entry.one_biomass_unit)
    return replace(series, source=source, volume=options.volume)
