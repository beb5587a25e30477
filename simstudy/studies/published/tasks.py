"""Those of every study of real series."""

from simstudy.studies.published.config import Config
from simstudy.studies.shared import real_tasks
from simstudy.studies.shared.real_tasks import compiled_parts, layout, tasks

__all__ = ["compiled_parts", "layout", "rehearse", "tasks"]


def rehearse(study: Config) -> list[str]:
    real_tasks.rehearse(study)
    if not study.unavailable:
        return []
    count = f"{len(study.unavailable)} of {len(study.attempts)} series are left out."
    if study.data.download or study.data.dir:
        return [count, *dict.fromkeys(study.unavailable.values())]
    return [f"{count} To include them, set data.download=true, or data.dir to a folder with their files."]
