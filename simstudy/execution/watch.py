"""Notice when a cluster's workers cannot go on. Dask itself would wait for ever, and say so only in its logs."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from simstudy.errors import RunStopped
from simstudy.util.progress import warn

# A worker that restarts is back within this time, and one that pauses for a passing peak has resumed.
PATIENCE_SECONDS = 12.0
_SECONDS_BETWEEN_REMINDERS = 300.0


class Worker(NamedTuple):
    name: str
    threads: int
    is_paused: bool
    tasks: int
    memory_limit: int


# Is shown the workers every few seconds, and may raise RunStopped.
Onlooker = Callable[[list[Worker]], None]


@dataclass(frozen=True)
class Advice:
    """What to do, for one kind of cluster."""

    without_workers: str
    when_paused: str
    workers_may_come: bool = True


def workers_of(client: Any) -> list[Worker]:
    def look(dask_scheduler: Any) -> list[tuple[Any, ...]]:  # sent as it is: a scheduler may lack simstudy
        return [
            (str(each.name), each.nthreads, each.status.name == "paused", len(each.processing), each.memory_limit or 0)
            for each in dask_scheduler.workers.values()
        ]

    async def ask() -> Any:
        return await client.run_on_scheduler(look)

    # A scheduler whose machine has gone would never answer.
    return [Worker(*each) for each in client.sync(ask, callback_timeout=2 * PATIENCE_SECONDS)]


class Watch:
    """Speaks up, or stops the run, once a fault has lasted."""

    def __init__(self, advice: Advice) -> None:
        self._advice = advice
        self._fault, self._speak_at, self._has_spoken = "", 0.0, False

    def see(self, workers: list[Worker]) -> None:
        paused = [each for each in workers if each.is_paused]
        others_work = any(each.tasks for each in workers if not each.is_paused)
        is_blocked = len(paused) == len(workers) or (any(each.tasks for each in paused) and not others_work)
        worst_first = {"absent": not workers, "blocked": is_blocked, "slowed": paused}
        fault = next((name for name, holds in worst_first.items() if holds), "")
        if fault != self._fault:
            if self._has_spoken and not fault:
                warn("The workers are at work.")
            self._fault = fault
            self._speak_at = time.monotonic() + PATIENCE_SECONDS
            self._has_spoken = False
        if not fault or time.monotonic() < self._speak_at:
            return

        if workers:
            limit = f"{max(each.memory_limit for each in paused) / 1e9:.2g} GB"
            message = f"{len(paused)} of {len(workers)} workers have paused near their memory limit of {limit}"
            message = f"{message}; {self._advice.when_paused}"
            stops = is_blocked
        else:
            message = f"there are no workers; {self._advice.without_workers}"
            stops = not self._advice.workers_may_come
        if stops:
            raise RunStopped(message)
        warn(f"simstudy: {message}. The run {'goes on' if workers else 'waits'}; Ctrl-C stops it and saves its work.")
        self._speak_at = time.monotonic() + _SECONDS_BETWEEN_REMINDERS
        self._has_spoken = True
