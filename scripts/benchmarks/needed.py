"""Analyses of series that have no other cause: how often one is called needed all the same, and the verdicts."""

import simstudy
from scripts.benchmarks.problems import MODELS, share, survivors
from scripts.benchmarks.results import Row, measured, options, save
from simstudy.experiment.series import Series

# Only what the explanations rest on.
_SETTINGS = {
    "methods": ["likelihood"],
    "calibration": {"samples": 99},
    "posterior": {"draws": 0},
    "bootstrap": {"samples": 0, "interference": 0},
    "cluster": "serial",
}


def findings(case: tuple[str, Series]) -> Row:
    truth, series = case
    result = simstudy.analyse(series, **_SETTINGS)
    is_wrong = result.verdict != truth and result.verdict in MODELS
    return {"Right": result.verdict == truth, "Wrong": is_wrong, "An explanation is called needed": bool(result.needed)}


def main() -> None:
    arguments = options(__doc__, 50, "for each true model").parse_args()
    worlds = {truth: survivors(truth, 0.1, arguments.series) for truth in MODELS}
    cases = {(truth, index): (truth, each) for truth in MODELS for index, each in enumerate(worlds[truth][1])}
    found = measured("needed", cases, findings, arguments.workers)
    died = sum(drawn - len(series) for _, series, drawn in worlds.values())
    rows = [list(found), [share(found[column]) for column in found]]
    save("needed", f"{len(found)} series; another {died} paths died out", {"alarms": rows})


if __name__ == "__main__":
    main()
