"""The options that `run`, `Monitor`, `analyze` and `compare` share."""

from __future__ import annotations

import difflib
import math
import numbers
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import numpy as np
from attrs import frozen

from ..metrics import Metric, parse
from ..protocol import Method, Request

if TYPE_CHECKING:
    from concurrent.futures import Executor

Metrics: TypeAlias = str | Metric | Iterable[str | Metric] | None
Tolerance: TypeAlias = float | Mapping[Any, float] | None
Seed: TypeAlias = "int | np.random.SeedSequence | np.random.Generator | None"
DEFAULT_RTOL = 0.05


class Keywords(TypedDict, total=False):
    """The fields of `Options`, for functions that pass them on."""

    rtol: Tolerance
    atol: Tolerance
    confidence: float
    joint: bool
    method: Method | Literal["auto"]
    interval: Literal["adjusted", "classical"]
    controls: bool
    min_tours: int | None
    min_observations: int | None
    max_observations: float | None
    max_seconds: float | None
    warmup: int | Literal["auto"] | None
    cycle: float | None
    by: str | Sequence[str] | None
    rng: Seed
    workers: int
    executor: Executor | None
    progress: bool | None
    checkpoint: str | os.PathLike[str] | None


@frozen(kw_only=True)
class Options:
    rtol: Tolerance = None
    atol: Tolerance = None
    confidence: float = 0.95
    joint: bool = False
    method: Method | Literal["auto"] = "auto"
    interval: Literal["adjusted", "classical"] = "adjusted"
    controls: bool = True
    min_tours: int | None = None
    min_observations: int | None = None
    max_observations: float | None = None
    max_seconds: float | None = None
    warmup: int | Literal["auto"] | None = None
    cycle: float | None = None
    by: str | Sequence[str] | None = None
    rng: Seed = None
    workers: int = 1
    executor: Executor | None = None
    progress: bool | None = None
    checkpoint: str | os.PathLike[str] | None = None

    def __new__(cls, **options: Any) -> Options:
        for name in options.keys() - Keywords.__annotations__.keys():
            near = difflib.get_close_matches(name.replace("seed", "rng"), Keywords.__annotations__)
            hint = f"; did you mean {near[0]!r}?" if near else ""
            raise TypeError(f"there is no option {name!r}{hint}")
        return object.__new__(cls)

    def __attrs_post_init__(self) -> None:
        if not 0 < _number("confidence", self.confidence) < 1:
            raise ValueError(
                f"confidence must be between 0 and 1, like 0.95, not {self.confidence}"
            )
        for name, other in (("rtol", self.atol), ("atol", self.rtol)):
            given = getattr(self, name)
            for value in given.values() if isinstance(given, Mapping) else [given]:
                if value is not None and not (_number(name, value) == 0 and other):
                    _positive(name, value)
        for name in ("max_observations", "max_seconds"):
            if (budget := getattr(self, name)) is not None and budget != math.inf:
                _positive(name, budget)
        for name, least in (("min_tours", 2), ("min_observations", 1)):
            if (count := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole(name, count, least))
        object.__setattr__(self, "workers", whole("workers", self.workers, 1))
        if isinstance(self.warmup, str):
            if self.warmup != "auto":
                raise TypeError(f"warmup must be a whole number or 'auto', not {self.warmup!r}")
        elif self.warmup is not None:
            object.__setattr__(self, "warmup", whole("warmup", self.warmup, 0))
        if self.cycle is not None:
            _positive("cycle", self.cycle)
        if self.by is not None:
            names = tuple(self.by) if isinstance(self.by, list | tuple) else (self.by,)
            if not names or not all(isinstance(name, str) for name in names):
                raise TypeError(f"by must name a variable or a list of them, not {self.by!r}")
        _choice("method", self.method, ("auto", "regenerative", "batch_means", "independent"))
        _choice("interval", self.interval, ("adjusted", "classical"))
        _choice("joint", self.joint, (True, False))
        _choice("controls", self.controls, (True, False))
        if not isinstance(self.rng, np.random.SeedSequence | np.random.Generator | None):
            whole("rng", self.rng, 0)
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise TypeError(
                f"executor must be a concurrent.futures.Executor, not {self.executor!r}"
            )

    @property
    def classical(self) -> bool:
        return self.interval == "classical"

    @property
    def fixed_warmup(self) -> int:
        return self.warmup if isinstance(self.warmup, int) else 0

    def request(self, metrics: Metrics) -> Request:
        if isinstance(metrics, str | Metric):
            metrics = [metrics]
        if metrics is not None:
            if not isinstance(metrics, Iterable):
                raise TypeError(f"metrics must be text or a list of texts, not {metrics!r}")
            if not (metrics := tuple(metrics)):
                raise ValueError("metrics is empty; name at least one, or leave it out")
            for metric in metrics:
                if not isinstance(metric, str):
                    parse(metric)
        controls = self.controls and not self.classical
        by = (self.by,) if isinstance(self.by, str) else tuple(self.by or ())
        return Request(
            metrics=metrics, method=self.method, controls=controls, cycle=self.cycle, by=by
        )

    def tolerances(self, labels: Collection[str]) -> dict[str, tuple[float, float]]:
        """Each metric's (rtol, atol)."""
        rtols, atols = (_by_label(name, getattr(self, name), labels) for name in ("rtol", "atol"))
        targets = {}
        for label in labels:
            rtol, atol = rtols.get(label), atols.get(label)
            if rtol is None and atol is None:
                rtol = DEFAULT_RTOL
            if not (rtol or atol):
                raise ValueError(f"{label!r} has a target of 0; give it a positive rtol or atol")
            targets[label] = (float(rtol or 0), float(atol or 0))
        return targets

    def seed(self) -> int:
        """One whole number that reproduces the run, whatever form `rng` took."""
        rng = self.rng
        if isinstance(rng, np.random.SeedSequence):
            if isinstance(rng.entropy, int) and not rng.spawn_key:
                return rng.entropy
        elif rng is not None and not isinstance(rng, np.random.Generator):
            return int(rng)
        return int(np.random.default_rng(rng).integers(2**53))  # JSON readers keep 53 bits.


def whole(name: str, value: Any, least: int) -> int:
    if not least <= _number(name, value) < math.inf or value != int(value):
        raise ValueError(f"{name} must be a whole number, at least {least}, not {value}")
    return int(value)


def _number(name: str, value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return value


def _positive(name: str, value: Any) -> None:
    if not 0 < _number(name, value) < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")


def _choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _by_label(name: str, given: Tolerance, labels: Collection[str]) -> Mapping[str, float | None]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(labels, given)
    unspaced = {label.replace(" ", ""): label for label in labels}
    found = {}
    for key, value in given.items():
        label = str(key) if str(key) in labels else unspaced.get(str(key).replace(" ", ""))
        if label is None:
            raise ValueError(f"{name} names {str(key)!r}, which is not among {list(labels)}")
        found[label] = value
    return found
