"""Those of every study of real series."""

from simstudy.studies.shared.real_tasks import compiled_parts, layout, rehearse, tasks

__all__ = ["compiled_parts", "layout", "rehearse", "tasks"]
