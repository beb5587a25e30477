"""How often the 95% band of `Fit.predict` holds counts that the fit has not seen."""

import warnings

import numpy as np

from scripts.benchmarks.problems import MODELS, share, survivors
from scripts.benchmarks.results import Row, measured, options, save
from simstudy.errors import InputError
from simstudy.experiment.series import Series
from simstudy.inference.fit import fit

_SEEN, _HIDDEN = 20, 10
_PLACES = {"In a gap": _HIDDEN, "1 sample ahead": _SEEN, "5 ahead": _SEEN + 4, "20 ahead": _SEEN + 19}


def held(case: tuple[str, str | None, Series]) -> Row:
    """By place, for both species. The fit sees the first 20 samples, but for one in their middle."""
    model, method, series = case
    counts = series.abundances[:_SEEN].copy()
    counts[_HIDDEN] = np.nan
    places = list(_PLACES.values())
    try:
        with warnings.catch_warnings(action="ignore"):
            band = fit(Series(series.time[:_SEEN], *counts.T), model, method).predict(series.time[places])
    except InputError:
        return {place: [np.nan, np.nan] for place in _PLACES}
    inside = (band.low.values <= series.abundances[places]) & (series.abundances[places] <= band.high.values)
    return dict(zip(_PLACES, inside, strict=True))


def main() -> None:
    arguments = options(__doc__, 100, "for each true model").parse_args()
    worlds = {truth: survivors(truth, 0.1, arguments.series, 20000, length=2) for truth in MODELS}
    ways = {
        "The true model, without a method": (MODELS, None),
        "The wrong model, without a method": (MODELS[::-1], None),
        "The true model by `x2_omega`": (MODELS, "x2_omega"),
    }
    rows = [["Fitted", *_PLACES]]
    for title, (models, method) in ways.items():
        cases = {
            (title, truth, index): (model, method, series)
            for truth, model in zip(MODELS, models, strict=True)
            for index, series in enumerate(worlds[truth][1])
        }
        found = measured("forecast", cases, held, arguments.workers)
        rows.append([title, *(share(found[place].tolist()) for place in _PLACES)])
    died = sum(drawn - len(series) for _, series, drawn in worlds.values())
    save("forecast", f"{2 * arguments.series} series; another {died} paths died out", {"bands": rows})


if __name__ == "__main__":
    main()
