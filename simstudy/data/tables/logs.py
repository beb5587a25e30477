"""Logarithms in place of counts: how to notice them, and how to undo them."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from simstudy.data.options import NOT_LOGGED, ReadOptions
from simstudy.data.tables.names import listed, quoted, setting
from simstudy.errors import InputError
from simstudy.util.arrays import Floats

_BASES = {"10": 10.0, "2": 2.0, "e": math.e}
_LOG = re.compile(
    r"(?:(?<![^\W\d_])|(?<=[a-z])(?=L))"  # at the start of a word, in camelCase too
    r"(?P<sign>(?i:log(?:arithms?|arithmic|ged|e|s)?|ln|lg(?=[\d(])))"
    r"(?:[ _.]?(?P<base>10|2|1p)(?!\d)"
    r"|(?![^\W\d_])|(?<=[a-z])(?=[A-Z])"  # at its end
    r"|(?=(?i:prey|pred|dens|abund|count|biomass|cell|cfu|pfu|conc|pop|[np]\b)))"
)
# In a sentence, "log" alone is too often a diary.
_LOG_IN_A_NOTE = re.compile(r"(?i)\b(log ?_?(10|2|e)\b|ln\b|logarithm|log[- ](transform|scale|dens|abund|count)|log\()")
_ADDED = re.compile(r"\+ ?(\d+(?:\.\d+)?)")
LARGEST_LOG = 25  # that of e is over 10^10
_LEAST_SWING = 3


def base_in(name: str) -> str | None:
    """None if the name does not speak of logarithms, and an empty text if it leaves their base open."""
    match = _LOG.search(unicodedata.normalize("NFKC", name))
    if not match:
        return None
    by_sign = {"ln": "e", "loge": "e", "lg": "10"}.get(match["sign"].lower(), "")
    return {"1p": "e"}.get(match["base"], match["base"]) or ("e" if "natural" in name.lower() else by_sign)


def _offset_in(name: str) -> str | None:
    if base_in(name) is None:
        return None
    added = _ADDED.search(name)
    return added[1] if added else "1" if re.search(r"(?i)1p(?![a-z])|plus.?(1|one)", name) else None


def refuse_unless_told(names: Sequence[str], options: ReadOptions) -> None:
    """`names` are those of the columns that `data.log` has a value for."""
    bases = list(map(base_in, names))
    logged = [name for name, base in zip(names, bases, strict=True) if base is not None]
    offset = next(filter(None, map(_offset_in, names)), None) if options.log_offset is None else None
    if logged and options.log is None:

        def remedy(unstated: str) -> str:
            values = [NOT_LOGGED if base is None else base or unstated for base in bases]
            return setting("log", *(values[:1] if len(set(values)) == 1 else values))

        remedies = f"{remedy('10')} for base 10, or {remedy('e')} for natural ones" if "" in bases else remedy("")
        raise InputError(
            f"the values under {listed(quoted(list(dict.fromkeys(logged))))} are logarithms by that name, and fits "
            f"need abundances; set {remedies}{f', with data.log_offset={offset}' if offset else ''}. "
            f"If they are not logarithms, set data.log={NOT_LOGGED}"
        )
    if offset and set(options.log or ()) - {NOT_LOGGED}:
        raise InputError(
            f"{logged[0]!r} says that {offset} was added before the logarithm was taken; "
            f"set data.log_offset={offset}, or data.log_offset=0 if it was not"
        )


def undo(values: Floats, base: str, name: str, options: ReadOptions) -> tuple[Floats, str]:
    """The abundances behind one column's logarithms, and a note that says so."""
    if np.nanmax(values, initial=0) * math.log10(_BASES[base]) > 30:
        raise InputError(f"data.log: {name!r} holds {np.nanmax(values):g}, which is no logarithm of a count; unset it")
    offset = options.log_offset or 0.0
    abundances = _BASES[base] ** values - offset
    abundances[np.abs(abundances) < 0.02 * offset] = 0  # the rounded logarithm of the offset alone
    of_what = f", of the count plus {offset:g}" if offset else ""
    return abundances, f"{name!r} holds logarithms to base {base}{of_what}."


def doubt(abundances: Floats, remarks: str) -> str | None:
    """Why values, as (sample, species), may be logarithms all the same. `remarks` are titles and comments."""
    if _LOG_IN_A_NOTE.search(unicodedata.normalize("NFKC", remarks)):
        reason = "The text above the table speaks of logarithms"
    elif _look_logged(abundances):
        reason = "The values look like logarithms: they are small, have decimals, and lack the tall peaks of counts"
    else:
        return None
    return (
        f"{reason}. They were taken as abundances. If they are logarithms, the fits are wrong: "
        f"set data.log=10 or data.log=e. If not, data.log={NOT_LOGGED} ends this warning."
    )


def _look_logged(abundances: Floats) -> bool:
    """Counts that cycle vary several times over, and stay low for longer than high. Their logarithms do neither."""
    lowest, highest = np.nanmin(abundances, axis=0), np.nanmax(abundances, axis=0)
    has_decimals = (np.nan_to_num(abundances) % 1 > 0).any(axis=0).all()
    varies_little = (highest < _LEAST_SWING * lowest).any()
    skew = np.nanmean((abundances - np.nanmean(abundances, axis=0)) ** 3, axis=0)
    return bool(has_decimals and 1 < highest.max() < LARGEST_LOG and (varies_little or (skew <= 0).any()))
