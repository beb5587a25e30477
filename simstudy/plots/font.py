"""A small copy of matplotlib's font. To embed the whole one in a PDF takes a quarter of a figure's time."""

import logging
import os
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager

from simstudy.util.folders import cache_folder

WHOLE, _SMALL = "DejaVu Sans", "Simstudy Sans"
# Latin, Greek, punctuation and a few signs. The whole font stands in for the rest.
_LETTERS = "20-17F,370-3FF,2010-2030,2070-209F,2190-2194,2212,221E,2248,2264,2265"
_FAMILY_NAME, _FULL_NAME, _POSTSCRIPT_NAME, _PREFERRED_NAME = 1, 4, 6, 16


@cache
def families() -> list[str]:
    """For matplotlib's `font.family`."""
    path = cache_folder() / "fonts" / f"small-{matplotlib.__version__}.ttf"
    try:
        if not path.exists():
            _write(path)
        font_manager.fontManager.addfont(path)
    except (OSError, RuntimeError):  # the cache is full, or the file is damaged
        return [WHOLE]
    return [_SMALL, WHOLE]


def _write(path: Path) -> None:
    from fontTools import subset  # slow to import

    logging.getLogger("fontTools.subset").setLevel(logging.ERROR)  # it names every table that it does not know
    options = subset.Options(legacy_kern=True, notdef_outline=True)
    options.drop_tables += ["GPOS", "GSUB", "GDEF", "MATH"]
    with subset.load_font(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), options) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=subset.parse_unicodes(_LETTERS))
        subsetter.subset(font)
        for record in font["name"].names:
            if record.nameID in (_FAMILY_NAME, _FULL_NAME, _POSTSCRIPT_NAME, _PREFERRED_NAME):
                record.string = _SMALL.replace(" ", "") if record.nameID == _POSTSCRIPT_NAME else _SMALL
        path.parent.mkdir(parents=True, exist_ok=True)
        font.save(draft := path.with_suffix(f".{os.urandom(8).hex()}.draft"))
    draft.replace(path)  # another process sees the whole file or none
