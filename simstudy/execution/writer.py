"""The one writer of a store: parallel writes to a chunk lose data."""

import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.execution.store import DONE, Layout, Record, open_for_writing

# Each write rewrites whole chunks, so records are gathered for this long first.
_SECONDS_BETWEEN_WRITES = 1.5


class Writer:
    """Writes from a thread of its own, which waits for no further result, and which no signal can cut short."""

    def __init__(self, path: Path, layout: Layout) -> None:
        group = open_for_writing(path)
        self._arrays: dict[str, Any] = {name: group[name] for name in layout.variables}
        self._layout = layout
        self._waiting: list[Record] = []
        self._error: Exception | None = None
        self._lock, self._closing, self._closed = threading.Lock(), threading.Event(), threading.Event()
        threading.Thread(target=self._keep_writing, daemon=True).start()

    def add(self, records: Sequence[Record]) -> None:
        self._raise_if_failed()
        with self._lock:
            self._waiting += records

    def close(self) -> None:
        """Return once all that was added is written. It may be called again."""
        self._closing.set()
        self._closed.wait()
        self._raise_if_failed()

    def _raise_if_failed(self) -> None:
        if self._error:
            raise self._error

    def _keep_writing(self) -> None:
        try:
            while not self._closing.wait(_SECONDS_BETWEEN_WRITES):
                self._flush()
            self._flush()
        except Exception as error:
            self._error = error
        finally:
            self._closed.set()

    def _flush(self) -> None:
        with self._lock:
            records, self._waiting = self._waiting, []
        pieces = defaultdict(list)
        for record in records:
            for name, value in record.values.items():
                pieces[name].append((record.at, np.asarray(value)))
        for name in sorted(pieces, key=lambda name: name == DONE):
            self._write(name, pieces[name])

    def _write(self, name: str, pieces: list[tuple[Mapping[str, int], np.ndarray]]) -> None:
        array = self._arrays[name]
        dims = self._layout.variables[name].dims
        by_chunk = defaultdict(list)
        for at, value in pieces:
            by_chunk[tuple(at.get(dim, 0) // size for dim, size in zip(dims, array.chunks, strict=True))].append(
                (at, value)
            )
        for position, members in by_chunk.items():
            chunk = array.blocks[position]
            for at, value in members:
                spans = iter(value.shape)
                index = (
                    at[dim] % size if dim in at else slice(next(spans))
                    for dim, size in zip(dims, array.chunks, strict=True)
                )
                chunk[tuple(index)] = value
            array.blocks[position] = chunk
