"""How often each effort comes within 1% of the best known cost. SciPy scores the fits by least squares."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scripts.benchmarks.problems import OTHER_SEEDS, WITHIN, Case, cases, field_like, from_file, share, simulated
from scripts.benchmarks.results import Row, measured, options, save
from simstudy.fitting.search.efforts import EFFORTS

_LIKELIHOOD = "likelihood"
_SEARCHES = [*((effort, 0) for effort in EFFORTS), *(("thorough", seed) for seed in OTHER_SEEDS)]


def costs(case: Case) -> Row:
    """Of each of the searches."""
    fits = [case.fit(*search) for search in _SEARCHES]
    if case.method != _LIKELIHOOD:
        found = [case.score(each.parameters) for each in fits]
        return dict(zip(EFFORTS, found, strict=False)) | {"best": min(found)}
    # The AICc, since a fit may add a size of noise. It is put on the scale of an sse.
    best = min(fits, key=lambda each: each.aicc if each.found else np.inf)
    errors = [4 * np.hypot(each.monte_carlo_error, best.monte_carlo_error) for each in fits]
    gaps = [each.aicc - best.aicc - error if each.found else np.inf for each, error in zip(fits, errors, strict=True)]
    plain = [each.aicc - best.aicc if each.found else np.inf for each in fits]
    names = [*EFFORTS, *(f"{effort} as it is" for effort in EFFORTS)]
    values = np.exp(np.array([*gaps[: len(EFFORTS)], *plain[: len(EFFORTS)]]) / (2 * len(case.series) - 2))
    return dict(zip(names, values, strict=True)) | {"best": 1.0}


def rows_for(title: str, problems: list[Case], workers: int | None) -> Iterator[list[str]]:
    named = {(title, case.name, case.model, case.method): case for case in problems}
    found = measured("reliability", named, costs, workers)
    known = np.array([case.known_sse for case in problems])
    yardsticks = {"The best of six searches": found.best}
    if np.isfinite(known).all():
        yardsticks = {"An independent search's": known, "The best of that and six more": np.minimum(known, found.best)}
    for name, best in yardsticks.items():
        yield [f"{len(problems)} {title}", name, *(share(found[effort] <= WITHIN * best) for effort in EFFORTS)]
    if problems[0].method == _LIKELIHOOD:
        as_it_is = (share(found[f"{effort} as it is"] <= WITHIN) for effort in EFFORTS)
        yield ["The same", "With no allowance for Monte Carlo error", *as_it_is]


def main() -> None:
    parser = options(__doc__, 40, "how many are simulated")
    parser.add_argument("--optima", type=Path, help="a JSON file of problems with known optima")
    arguments = parser.parse_args()
    fresh = simulated(arguments.series, 0)
    noisy = {f"{name}, {copy}": each for copy in (0, 1) for name, each in field_like(copy).items()}
    noisy = dict(itertools.islice(noisy.items(), arguments.series))
    cases(fresh)[0].fit()  # compile once, before the workers would
    groups = {"on simulated and real series": from_file(arguments.optima)} if arguments.optima else {}
    groups |= {"on simulated series": cases(fresh), "on field-like series": cases(noisy)}
    groups["by the likelihood, on simulated series"] = cases(fresh, (_LIKELIHOOD,))
    groups["by the likelihood, on field-like series"] = cases(noisy, (_LIKELIHOOD,))
    rows = [row for title, problems in groups.items() for row in rows_for(title, problems, arguments.workers)]
    headings = ["Problems", "Known optimum", *(f"`{effort}`" for effort in EFFORTS)]
    save("reliability", f"{arguments.series} simulated series", {"optima": [headings, *rows]})


if __name__ == "__main__":
    main()
