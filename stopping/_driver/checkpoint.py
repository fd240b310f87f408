"""Checkpoints: atomic, versioned, and never written over when they belong to another run."""

from __future__ import annotations

import json
import os
import time
import uuid
import zlib
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._rule import Rule
from ..protocol import Method, Request
from .behaviour import Behaviour, observe
from .codec import decode, encode
from .settings import settings
from .state import State, warn
from .work import Job

FORMAT = 2
ALONE = ()
"""The name of a run that is not one of several."""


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
            contents = decode(stored["contents"])
            single = stored["format"] == 1 and kind == "run"
            return {"runs": {ALONE: contents}} if single else contents
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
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


def _storable(name: Any) -> bool:
    if isinstance(name, tuple):
        return all(map(_storable, name))
    return isinstance(name, str | int | float | np.number | None)


def about(rule: Rule, request: Request) -> dict[str, Any]:
    """What must be the same for a run to resume. Targets and budgets may change."""
    plan, options = rule.plan, rule.options
    if plan.identity is None:
        raise ValueError(
            "this source cannot be resumed from a checkpoint, as its state lives in your "
            "model; use Replications, or a Monitor with save and load"
        )
    metrics = plan.metrics or request.metrics
    return {
        "model": plan.identity() if callable(plan.identity) else plan.identity,
        "metrics": tuple(sorted(map(str, metrics or ()))),
        "method": plan.method,
        "interval": options.interval,
        "controls": request.controls,
        "warmup": options.warmup,
        "cycle": options.cycle,
        "by": tuple(request.by) or None,
    }


class Checkpoint:
    """The file of one run, or of several by name."""

    def __init__(self, path: Path) -> None:
        self._path, self._due, self._failure = path, 0.0, ""
        self._runs: dict[Any, dict[str, Any]] = read(path, "run")["runs"] if path.exists() else {}
        self._proven = False
        self._models: dict[Any, Any] = {}

    def seed(self, fresh: int, *, chosen: bool) -> int:
        """The seed to go on with. One that the user has chosen must be the stored one."""
        stored = next((run["state"].seed for run in self._runs.values()), fresh)
        if chosen and stored != fresh:
            raise self._unfit("seed", stored, fresh)
        return stored

    def method(self, name: Hashable) -> Method | None:
        return self._runs[name]["about"]["method"] if name in self._runs else None

    def resume(self, name: Hashable, about: Mapping[str, Any], fresh: State) -> State:
        """The state to go on from. Saving at once shows that the path can be written."""
        if self._runs and (name == ALONE) != (ALONE in self._runs):
            held = "one run, not several" if ALONE in self._runs else "several runs, not one"
            raise ValueError(f"checkpoint {str(self._path)!r} holds {held}; use another path")
        if not _storable(name):
            raise TypeError(f"a checkpoint needs names that are text or numbers, not {name!r}")
        stored = self._runs.setdefault(name, {"about": about, "state": fresh})
        for key, now in about.items():
            if stored["about"].get(key) != now:
                raise self._unfit(key, stored["about"].get(key), now)
        if not self._proven:
            write(self._path, "run", {"runs": self._runs})
            self._proven = True
        return stored["state"]

    def continues(self, name: Hashable, job: Job) -> bool:
        """Whether the stored state is to be kept, given what the model reads and does now."""
        self._hold_settings(name, job.plan.draw)
        run, now = self._runs[name], observe(job)
        if stored := run["state"].position and run.get("behaviour"):
            then = Behaviour(stored["trials"], stored["repeatable"])
            if then.contradicts(now):
                raise self._another_model("the same seed now gives other output")
            if then.echoes(now):
                warn(
                    "the model ignores its seed and starts from the same state as before, so it "
                    "would repeat the numbers in the checkpoint; the run starts again"
                )
                return False
        else:
            run["behaviour"] = {"trials": now.trials, "repeatable": now.repeatable}
        return True

    def save_now_and_then(self, states: Callable[[], Mapping[Any, State]]) -> None:
        """Twice a second, or less often if that would take over 2% of the time."""
        if (began := time.monotonic()) >= self._due:
            self.save(states())
            self._due = began + max(0.5, 50 * (time.monotonic() - began))

    def save(self, states: Mapping[Any, State]) -> str:
        """Return a note if it fails: a full disk is no reason to throw away the run in memory."""
        for name, state in states.items():
            self._runs[name]["state"] = state
        for name, model in self._models.items():  # What changes during a run is no setting.
            run, now = self._runs[name], settings(model)
            run["settings"] = {k: v for k, v in run["settings"].items() if now.get(k) == v}
        told, self._failure = self._failure, ""
        try:
            write(self._path, "run", {"runs": self._runs})
        except OSError as error:
            self._failure = f"The last good checkpoint stands: {error.strerror}."
            if not told:
                warn(self._failure)
        return self._failure

    def _hold_settings(self, name: Hashable, model: Any) -> None:
        run, now = self._runs[name], settings(model)
        if not (run["state"].position and "settings" in run):
            run["settings"] = now
        if changed := [key for key, then in run["settings"].items() if now.get(key, then) != then]:
            raise self._another_model(f"{changed[0]} has changed")
        self._models[name] = model

    def _another_model(self, sign: str) -> ValueError:
        return ValueError(
            f"checkpoint {str(self._path)!r} is from a run with another model: {sign}; "
            "use another path"
        )

    def _unfit(self, setting: str, then: Any, now: Any) -> ValueError:
        return ValueError(
            f"checkpoint {str(self._path)!r} is from a run with another {setting} setting "
            f"({then!r}, not {now!r}); use another path"
        )
