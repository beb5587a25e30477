"""Workers that are copies of this process. They start at once, with all that it has imported and compiled."""

import gc
import itertools
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

import cloudpickle

from simstudy.execution.dispatch import Runner, worker_killed
from simstudy.execution.interrupts import end_with
from simstudy.util.failures import attempt
from simstudy.util.steps import Job

_JOBS_PER_WORKER = 2


def can_fork() -> bool:
    """Other systems' libraries do not survive it. What is someone's worker already has no cores to spare."""
    is_main = multiprocessing.parent_process() is None and threading.current_thread() is threading.main_thread()
    return sys.platform == "linux" and is_main


@contextmanager
def forked(workers: int) -> Iterator[Runner]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _settle_in, (os.getpid(),))

    def run(jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
        waiting = iter(jobs)
        running: dict[Future[bytes], Job] = {}
        try:
            while True:
                for job in itertools.islice(waiting, _JOBS_PER_WORKER * workers - len(running)):
                    running[pool.submit(_work, cloudpickle.dumps(job))] = job
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), pickle.loads(future.result())
        except BrokenExecutor:
            raise worker_killed() from None

    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of threads, which are idle now
            pool.submit(int)  # which makes all the workers
        own = set(multiprocessing.active_children()) - others
        try:
            yield run
        except BaseException:
            for each in own:
                each.kill()
            raise
    finally:
        pool.shutdown(cancel_futures=True)


def _settle_in(parent: int) -> None:
    gc.freeze()  # or the collector would touch every inherited page, and have it copied
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    end_with(parent)


def _work(job: bytes) -> bytes:
    return bytes(cloudpickle.dumps(attempt(pickle.loads(job))))
