"""How often the 95% profile intervals hold the true parameter. +experiment=coverage measures those of fit.summary()."""

from scripts.benchmarks.problems import MODELS, share, survivors
from scripts.benchmarks.results import Row, measured, options, save
from simstudy.errors import InputError
from simstudy.experiment.series import Series
from simstudy.inference.identifiability import identifiability
from simstudy.simulation.world import World

_NOISE = 0.1


def held(case: tuple[World, Series]) -> Row:
    world, series = case
    try:
        profiles = identifiability(series, world.model.name, "fit").profiles
    except InputError:
        return {}
    truth = world.parameters | {"cv": _NOISE, "sigma": _NOISE}
    return {name: each.low <= truth[name] <= each.high for name, each in profiles.items()}


def main() -> None:
    arguments = options(__doc__, 100, "for each true model").parse_args()
    rows: list[list[object]] = [["True model", "Samples", "The six parameters", "σ"]]
    for length in (1, 4):
        for truth in MODELS:
            worlds, series, _ = survivors(truth, _NOISE, arguments.series, 20000, length)
            cases = dict(enumerate(zip(worlds, series, strict=True)))
            found = measured(f"coverage-{truth}-{length}", cases, held, arguments.workers)
            own = found[list(worlds[0].model.parameters)]
            rows.append([f"`{truth}`", 20 * length, share(own), share(found.sigma)])
    save("coverage", f"{arguments.series} series in each row, with cv = σ = {_NOISE}", {"profiles": rows})


if __name__ == "__main__":
    main()
