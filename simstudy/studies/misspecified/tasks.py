"""Those of the identification study."""

from simstudy.studies.identification.tasks import compiled_parts, layout, rehearse, tasks

__all__ = ["compiled_parts", "layout", "rehearse", "tasks"]
