"""Checkpoints: atomic, versioned, and never written over when they belong to another run."""

from __future__ import annotations

import json
import os
import time
import uuid
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._rule import Rule
from ..protocol import Request
from .codec import decode, encode
from .state import State, warn

FORMAT = 1


def write(path: Path, kind: str, contents: Mapping[str, Any]) -> None:
    """Write beside the file and then swap, so that a failure leaves the last good one."""
    data = encode(contents)
    text = json.dumps({"format": FORMAT, "kind": kind, "crc32": _crc(data), "contents": data})
    path = path.resolve()
    scratch = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with scratch.open("x", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, path)
    except OSError as error:
        reason = f"cannot write the checkpoint {str(path)!r}: {error.strerror}"
        raise type(error)(error.errno, reason) from None
    finally:
        if scratch.exists():
            scratch.unlink()


def read(path: Path, kind: str) -> dict[str, Any]:
    name = repr(str(path))
    try:
        stored = json.loads(path.read_bytes())
        newer = stored["format"] > FORMAT
        if not newer and stored["kind"] == kind and stored["crc32"] == _crc(stored["contents"]):
            return decode(stored["contents"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError(f"{name} is truncated or is not a checkpoint; use another path") from None
    if newer:
        raise ValueError(
            f"checkpoint {name} has format {stored['format']}, newer than this release's "
            f"{FORMAT}; upgrade stopping"
        )
    if stored["kind"] != kind:
        raise ValueError(f"checkpoint {name} holds a {stored['kind']!r}, not a {kind!r}")
    raise ValueError(f"checkpoint {name} is damaged: its checksum does not match")


def _crc(data: Any) -> int:
    return zlib.crc32(json.dumps(data).encode())


class Checkpoint:
    """The file of one run. Targets and budgets may change on resuming; what `about` holds not."""

    def __init__(self, path: Path, about: Mapping[str, Any], *, seeded: bool) -> None:
        self._path, self._about, self._seeded = path, about, seeded
        self._due, self._failure = 0.0, ""

    @classmethod
    def of_run(cls, rule: Rule, request: Request) -> Checkpoint | None:
        plan, options = rule.plan, rule.options
        if options.checkpoint is None:
            return None
        if plan.identity is None:
            raise ValueError(
                "this source cannot be resumed from a checkpoint, as its state lives in your "
                "model; use Replications, or a Monitor with save and load"
            )
        metrics = plan.metrics or request.metrics
        about = {
            "model": plan.identity() if callable(plan.identity) else plan.identity,
            "metrics": tuple(sorted(map(str, metrics or ()))),
            "method": plan.method,
            "interval": options.interval,
            "controls": request.controls,
            "warmup": options.warmup,
        }
        return cls(Path(options.checkpoint), about, seeded=options.rng is not None)

    def start(self, fresh: State) -> State:
        """The state to go on from. Saving at once shows that the path can be written."""
        state = fresh
        if self._path.exists():
            stored = read(self._path, "run")
            state = stored["state"]
            pairs = {key: (stored["about"][key], now) for key, now in self._about.items()}
            pairs["seed"] = state.seed, fresh.seed if self._seeded else state.seed
            for key, (then, now) in pairs.items():
                if then != now:
                    raise ValueError(
                        f"checkpoint {str(self._path)!r} is from a run with another {key} setting "
                        f"({then!r}, not {now!r}); use another path"
                    )
        write(self._path, "run", {"about": self._about, "state": state})
        return state

    def save_now_and_then(self, state: State) -> None:
        """Twice a second, or less often if that would take over 2% of the time."""
        if (began := time.monotonic()) >= self._due:
            self._save(state)
            self._due = began + max(0.5, 50 * (time.monotonic() - began))

    def finish(self, state: State) -> list[str]:
        """Save a last time, and return a note if that failed."""
        self._save(state)
        return [self._failure] if self._failure else []

    def _save(self, state: State) -> None:
        """A full disk is no reason to throw away the run in memory."""
        try:
            write(self._path, "run", {"about": self._about, "state": state})
            self._failure = ""
        except OSError as error:
            told, self._failure = (
                self._failure,
                f"The last good checkpoint stands: {error.strerror}.",
            )
            if not told:
                warn(self._failure)
