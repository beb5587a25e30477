"""How often the 95% band of `Fit.predict` holds counts that the fit has not seen."""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from scripts.benchmarks.problems import MODELS, survivors
from simstudy.errors import InputError
from simstudy.experiment.series import Series
from simstudy.inference.fit import fit
from simstudy.util import wording
from simstudy.util.monte_carlo import rate

_SEEN, _HIDDEN = 20, 10
_PLACES = {"in a gap": _HIDDEN, "1 ahead": _SEEN, "5 ahead": _SEEN + 4, "20 ahead": _SEEN + 19}


def held(model: str, method: str | None, series: Series) -> np.ndarray | None:
    """By place and species. The fit sees the first 20 samples, but for one in their middle."""
    counts = series.abundances[:_SEEN].copy()
    counts[_HIDDEN] = np.nan
    places = list(_PLACES.values())
    try:
        with warnings.catch_warnings(action="ignore"):
            band = fit(Series(series.time[:_SEEN], *counts.T), model, method).predict(series.time[places])
    except InputError:
        return None
    return (band.low.values <= series.abundances[places]) & (series.abundances[places] <= band.high.values)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=100, help="for each true model")
    parser.add_argument("--noise", type=float, default=0.1, help="cv and sigma alike")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    worlds = {truth: survivors(truth, options.noise, options.series, 20000, length=2) for truth in MODELS}
    print(f"{sum(drawn - len(series) for _, series, drawn in worlds.values())} paths died out")
    rows = {
        "the true model": (MODELS, None),
        "the wrong model": (MODELS[::-1], None),
        "the true model by x2_omega, which knows no process noise": (MODELS, "x2_omega"),
    }
    with ProcessPoolExecutor(options.workers) as pool:
        for label, (models, method) in rows.items():
            found = [
                each
                for truth, model in zip(MODELS, models, strict=True)
                for each in pool.map(partial(held, model, method), worlds[truth][1])
            ]
            hits = np.array([each for each in found if each is not None], dtype=float)
            print(f"{label}; {len(found) - len(hits)} of {len(found)} series have no band")
            for index, place in enumerate(_PLACES):
                print(f"  {place}: {wording.rate(rate(hits[:, index]))}", flush=True)


if __name__ == "__main__":
    main()
