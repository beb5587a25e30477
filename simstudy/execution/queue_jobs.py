"""Keep a queue's jobs up to their number, as they reach their walltime or lose their node."""

import logging
import re
import time
from typing import Any

from simstudy.errors import RunStopped
from simstudy.execution.watch import Worker

# A worker that crashes is restarted within its job in less time than this.
_SECONDS_TO_RESTART = 8.0
_WALLTIME = re.compile(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)")


def with_lifetime(job: dict[str, Any]) -> dict[str, Any]:
    """Workers that leave shortly before the walltime hand their tasks on. Killed ones get those tasks blamed."""
    walltime = _WALLTIME.fullmatch(job.get("walltime") or "")
    arguments = list(job.get("worker_extra_args") or ())
    if not walltime or any("--lifetime" in str(each) for each in arguments):
        return job
    days, hours, minutes, seconds = (int(part or 0) for part in walltime.groups())
    total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    lifetime = total - min(total // 5, 120)
    return job | {"worker_extra_args": [*arguments, "--lifetime", f"{lifetime}s"]} if lifetime else job


class QueueJobs:
    """Dask's own `adapt` goes on counting a job that has ended, and so does not replace it."""

    def __init__(self, cluster: Any, count: int) -> None:
        self._cluster, self._count = cluster, count
        self._last_seen: dict[str, float] = {}
        logging.getLogger("tornado.application").setLevel(logging.CRITICAL)  # it repeats a refusal as a traceback

    def see(self, workers: list[Worker]) -> None:
        """Replace each job whose workers have come and gone."""
        now = time.monotonic()
        names = {each.name for each in workers}
        for job, spec in list(self._cluster.worker_spec.items()):
            if names & {f"{job}{suffix}" for suffix in spec.get("group", [""])}:
                self._last_seen[job] = now
        ended = [job for job, seen in self._last_seen.items() if now - seen > _SECONDS_TO_RESTART]
        for job in ended:
            del self._last_seen[job]
        if ended:
            self.submit(in_place_of=ended)

    def submit(self, in_place_of: list[str]) -> None:
        async def exchange() -> None:
            await self._cluster.scale_down(in_place_of)
            self._cluster.scale(jobs=self._count)
            await self._cluster

        try:
            self._cluster.sync(exchange)
        except RuntimeError as error:
            for job in self._cluster.workers.values():
                if job.status.name == "created":
                    job.status = type(job.status).failed  # or closing the cluster would raise in its turn
            answer = " ".join(str(error).rpartition("stderr:")[2].split())
            raise RunStopped(f"the queue refused a job ({answer}); check the keys under cluster.job") from None
