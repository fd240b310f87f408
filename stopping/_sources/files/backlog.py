"""The blocks of groups that wait for their turn, on disk once they are many."""

from __future__ import annotations

import os
import pickle
import tempfile
from collections import defaultdict, deque
from collections.abc import Hashable
from typing import IO

from ...protocol import Block

IN_MEMORY = 2**22
"""Values."""


class Backlog:
    def __init__(self) -> None:
        self._queues: dict[Hashable, deque[Block | int]] = defaultdict(deque)
        self._held = 0
        self._file: IO[bytes] | None = None

    def put(self, key: Hashable, block: Block) -> None:
        if self._held < IN_MEMORY:
            self._held += _size(block)
            self._queues[key].append(block)
            return
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        self._queues[key].append(self._file.seek(0, os.SEEK_END))
        pickle.dump(block, self._file, pickle.HIGHEST_PROTOCOL)

    def get(self, key: Hashable) -> Block | None:
        if not self._queues[key]:
            return None
        if isinstance(entry := self._queues[key].popleft(), Block):
            self._held -= _size(entry)
            return entry
        assert self._file
        self._file.seek(entry)
        return pickle.load(self._file)

    def close(self) -> None:
        if self._file:
            self._file.close()


def _size(block: Block) -> int:
    return (len(block) + 100) * len(block.values)
