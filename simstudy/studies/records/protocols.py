"""What a store needs of each jar besides its readings, and any feeding trials, as one line of JSON."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

import numpy as np

from simstudy.experiment.feeding import FeedingTrials
from simstudy.experiment.jars import Experiment
from simstudy.experiment.series import Manipulation, Source
from simstudy.studies.records.fits import checksum, stored_jars

if TYPE_CHECKING:
    import xarray as xr


def protocol_text(experiment: Experiment) -> str:
    jars = {
        name: {
            "absent": jar.absent,
            "detection_limit": jar.detection_limit,
            "manipulations": [asdict(each) for each in jar.manipulations],
            "covariates": {covariate: values.tolist() for covariate, values in jar.covariates.items()},
        }
        | ({"volume": jar.volume} if jar.volume else {})
        for name, jar in zip(experiment.names, experiment.jars, strict=True)
    }
    readings = checksum(
        experiment.readings == 0, experiment.sampled, experiment.jar_of, experiment.readings[experiment.readings < 0]
    )
    feeding = {"feeding": asdict(experiment.feeding)} if experiment.feeding else {}
    titles = {"titles": experiment.source.titles} if experiment.source.titles else {}
    return json.dumps({"jars": jars, "checksum": readings} | feeding | titles, default=lambda value: value.tolist())


def stored_experiment(cell: "xr.Dataset", source: Source, manipulations: Sequence[Manipulation]) -> Experiment:
    """Formats 1 and 2 had one jar and no protocol, and kept its manipulations in the config."""
    text = cell.protocol.item()
    stored = json.loads(text) if text else {"jars": {source.name: {"manipulations": manipulations}}}
    protocols = stored["jars"]
    source = replace(source, titles=tuple(dict(stored.get("titles", ())).items()))
    feeding = None
    if trials := stored.get("feeding"):
        columns = {name: np.array(trials[name]) for name in ("prey", "predator", "eaten", "duration")}
        feeding = FeedingTrials(**trials | columns)
    jars = stored_jars(cell, [{"source": source} | each for each in protocols.values()])
    return Experiment(tuple(jars), tuple(protocols), source, "dict" if len(jars) > 1 else "series", feeding=feeding)
