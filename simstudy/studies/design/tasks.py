"""Those of the identification study."""

from simstudy.studies.design.config import Config
from simstudy.studies.identification import tasks as identification
from simstudy.studies.identification.tasks import compiled_parts, layout, tasks
from simstudy.studies.shared.real_tasks import how_they_were_read

__all__ = ["compiled_parts", "layout", "rehearse", "tasks"]


def rehearse(study: Config) -> list[str]:
    notes = identification.rehearse(study)
    pilots = [each.source for each in study.pilots()]
    return [f"The pilot is {pilots[0].name}.", *how_they_were_read(pilots), *notes] if pilots else notes
