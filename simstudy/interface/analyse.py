"""`analyse`: which model made this series?"""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from simstudy.comparison.findings.findings import Findings
from simstudy.comparison.procedure import FitSettings
from simstudy.comparison.stages import compare
from simstudy.data.trials import TrialsLike
from simstudy.errors import InputError
from simstudy.execution.cluster import for_work
from simstudy.execution.compiling import build
from simstudy.execution.dispatch import side_by_side
from simstudy.experiment.jars import Experiment, Jars
from simstudy.experiment.series import SPECIES
from simstudy.inference.fit import with_trials
from simstudy.keys.analyse import AnalysisKeys
from simstudy.keys.from_python import config_of, for_python, plain_values
from simstudy.keys.model_files import with_definitions
from simstudy.keys.real import SeriesData
from simstudy.models.library import ModelLike
from simstudy.util import wording

_OF_A_FIT = [each.name for each in fields(FitSettings)]


def analyse(
    series: Jars,
    models: Sequence[ModelLike] | None = None,
    seed: int = 0,
    *,
    trials: TrialsLike | None = None,
    **settings: Any,
) -> "Analysis":
    """Fit rival models to a series or to several jars at once, and give a verdict that knows its own error rate.

    A model is named only if its lead also survives other explanations, such as crowding or a season, and
    if the species are shown to interact. The result's `questions` say what else the data tell.
    It works on all the machine's cores, and gives the numbers of `+experiment=analyse`.

    Args:
        series: The data, with its manipulations if it had any. Jars in a list or dict get one joint verdict.
        models: The rivals, each a name, a `Model`, any `System` or a YAML file. By default "holling2" and "ratio2".
        seed: The same seed gives the same result.
        trials: Feeding trials or observed kills that join the series, as for `fit`.
        **settings: The keys of that experiment, as in `explanations=["crowding", "mine.yaml"]`,
            `calibration={"samples": 99}`, `priors={"r": scipy.stats.lognorm(0.5)}` or `cluster={"workers": 2}`.
            Those under `fit` may also stand alone, as in `cv=0.1` or `varying={"K": "food"}`.

    Raises:
        InputError: If an argument is unusable, or the series is too short for a model.
    """
    experiment = Experiment.of(series)
    keys = checked_keys(models, seed, settings, experiment.species)
    experiment = with_trials(keys.trials.added_to(keys.data.manipulated(experiment)), trials)
    if not experiment.is_joint:  # the saved config then tells all that was done to the series
        keys = replace(
            keys, data=replace(keys.data, manipulations=experiment.jars[0].manipulations, jar_manipulations={})
        )
    keys, (comparison,) = keys.suited_to([experiment])
    build(comparison.compiled_parts(), keys.cluster)
    with for_work(keys.cluster, keys.length).start() as workers:
        examined, lead_tests = compare(comparison, side_by_side(workers))

    result = Analysis(comparison.experiment, comparison.procedure, examined, keys, _lead_tests=lead_tests)
    vars(result)["comparison"] = comparison  # its problems have been posed already
    failed = [failure.task for each in examined.values() for failure in each.failures]
    if failed:
        warnings.warn(f"The analysis lacks {wording.listing(failed)}; its warnings say why", stacklevel=2)
    if keys.output:
        result.save(keys.output)
    return result


def checked_keys(
    models: Sequence[ModelLike] | None, seed: int, settings: dict[str, Any], species: Sequence[str]
) -> AnalysisKeys:
    given = {f"fit.{key}" if key in _OF_A_FIT else key: value for key, value in settings.items()}
    given |= {"seed": seed} if models is None else {"seed": seed, "models": models}
    values, definitions = plain_values(given)
    config = for_python(config_of("analyse", "analyse", values), values, definitions)
    if tuple(species) == SPECIES:
        keys = AnalysisKeys.checked(with_definitions(config, None))
    elif models is None:
        raise InputError(
            f"models: the usual rivals are of a prey and its predator; list some for {wording.listing(species)}"
        )
    if tuple(species) != SPECIES or keys.species != SPECIES:
        data = {**config["data"], "counted": list(species)} if isinstance(config["data"], dict) else config["data"]
        keys = AnalysisKeys.checked(with_definitions(config | {"data": data}, None))
    if replace(keys.data, manipulations=(), jar_manipulations={}, counted=None) != SeriesData(path=None):
        raise InputError("data: the series has been read already; give these options to simstudy.read_series")
    return keys


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Findings):
    """What `analyse` returns: a verdict with its reason and its warnings, and the fits behind it."""

    _study: AnalysisKeys

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the folder that the command line writes, and return the path of its report."""
        from simstudy.interface.run import stopping_plainly  # these bring the whole command line with them
        from simstudy.studies.analyse.saving import save

        with stopping_plainly():
            return save(self._study, self.comparison, self.examined, self._lead_tests, os.fspath(folder))
