"""Those of every study of real series."""

from simstudy.studies.analyse.config import Config, joint_way
from simstudy.studies.shared import real_tasks
from simstudy.studies.shared.real_tasks import compiled_parts, how_they_were_read, layout, tasks

__all__ = ["compiled_parts", "layout", "rehearse", "tasks"]


def rehearse(study: Config) -> list[str]:
    real_tasks.rehearse(study)
    return [*how_they_were_read([each.source for each in study.experiments]), *joint_way(study, len(study.experiments))]
