"""Results to and from JSON data.

Every key is spelled out here, so no renaming elsewhere can change the format. It only ever gains
keys, which are optional when read; any other change needs a new `FORMAT`.
"""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, get_args

from . import plain
from .records import Estimate, Reason, Result, Snapshot

if TYPE_CHECKING:
    from .scenarios import Results

FORMAT = 1
_REASONS = get_args(Reason)


def write(result: Result) -> dict[str, Any]:
    return plain.strict(
        {
            "format": FORMAT,
            "converged": result.converged,
            "reason": result.reason,
            "estimates": {label: _write_estimate(each) for label, each in result.items()},
            "method": result.method,
            "observations": result.observations,
            "tours": result.tours,
            "confidence": result.confidence,
            "joint": result.joint,
            "warmup": result.warmup,
            "seed": result.seed,
            "notes": result.notes,
            "history": [
                {"observations": each.observations, "intervals": each.intervals}
                for each in result.history
            ],
        }
    )


def _write_estimate(estimate: Estimate) -> dict[str, Any]:
    return {
        "value": estimate.value,
        "low": estimate.low,
        "high": estimate.high,
        "half_width": estimate.half_width,
        "standard_error": estimate.standard_error,
        "converged": estimate.converged,
        "target": estimate.target,
        "needed": estimate.needed,
        "variance_reduction": estimate.variance_reduction,
        "diagnostics": estimate.diagnostics,
        **({"curve": estimate.curve} if estimate.curve else {}),
    }


def write_many(results: Results) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "converged": results.converged,
        "by": list(results.by),
        "notes": list(results.notes),
        "results": [
            {"key": _write_key(key), "result": write(result)} for key, result in results.items()
        ],
    }


def _write_key(key: Any) -> Any:
    if isinstance(key, tuple):
        return list(map(_write_key, key))
    if isinstance(key, str | int | None) or (isinstance(key, float) and math.isfinite(key)):
        return key
    return str(key)


def read(data: Mapping[str, Any]) -> Result:
    _check_format(data)
    if "results" in data and "estimates" not in data:
        raise ValueError("this holds several results; read it with Results.from_dict")
    aside = _Node(data.get("non_finite", {}), "non_finite").members()
    top = _Node(plain.restored(data, {k: each.of(str) for k, each in aside.items()}), "result")
    if top["reason"].of(str) not in _REASONS:
        raise top["reason"].wrong()
    result = Result(
        estimates={k: _read_estimate(each) for k, each in top["estimates"].members().items()},
        reason=top["reason"].of(str),
        method=top["method"].of(str),
        observations=top["observations"].of(int),
        tours=top["tours"].of(int),
        confidence=top["confidence"].number(),
        joint=top["joint"].of(bool),
        warmup=top["warmup"].of(int),
        seed=top["seed"].of(int, type(None)),
        notes=top["notes"].texts(),
        history=tuple(map(_read_snapshot, top["history"].entries())),
    )
    if data.get("converged") is not result.converged:
        raise _damaged(f"'converged' does not agree with the reason {result.reason!r}")
    return result


def _read_estimate(node: _Node) -> Estimate:
    curve = node["curve"].entries() if "curve" in node.members() else []
    return Estimate(
        value=node["value"].number(),
        low=node["low"].number(),
        high=node["high"].number(),
        half_width=node["half_width"].number(),
        standard_error=node["standard_error"].number(),
        converged=node["converged"].of(bool),
        target=node["target"].number(),
        needed=node["needed"].of(int, type(None)),
        variance_reduction=node["variance_reduction"].of(float, int, type(None)),
        diagnostics={name: each.number() for name, each in node["diagnostics"].members().items()},
        curve=tuple(each.numbers(2) for each in curve),
    )


def _read_snapshot(node: _Node) -> Snapshot:
    intervals = {label: each.numbers(3) for label, each in node["intervals"].members().items()}
    return Snapshot(node["observations"].of(int), intervals)


def read_many(
    data: Mapping[str, Any],
) -> tuple[dict[Any, Result], tuple[str, ...], tuple[str, ...]]:
    """The results by key, what the keys are values of, and the notes."""
    _check_format(data)
    if "estimates" in data and "results" not in data:
        raise ValueError("this holds one result; read it with Result.from_dict")
    top = _Node(data, "results")
    by, results = top["by"].texts(), {}
    for entry in top["results"].entries():
        key = _read_key(entry["key"])
        if key in results or (len(by) != 1 and not (type(key) is tuple and len(key) == len(by))):
            raise entry["key"].wrong()
        results[key] = read(entry["result"].of(dict))
    return results, by, top["notes"].texts()


def _read_key(node: _Node) -> Any:
    if isinstance(node.value, list):
        return tuple(map(_read_key, node.entries()))
    return node.of(str, int, float, bool, type(None))


def _check_format(data: Mapping[str, Any]) -> None:
    if not isinstance(data, Mapping):
        raise TypeError(f"a stored result is a dict, as from json.load, not {reprlib.repr(data)}")
    version = data.get("format")
    if type(version) is not int or version < 1:
        raise ValueError(f"this is not a stored result: its 'format' is {reprlib.repr(version)}")
    if version > FORMAT:
        raise ValueError(
            f"the result has format {version}, newer than {FORMAT}; upgrade stopping to read it"
        )


class _Node:
    """A piece of JSON data that knows its place, so that an error can name it."""

    def __init__(self, value: Any, place: str) -> None:
        self.value, self._place = value, place

    def __getitem__(self, key: str) -> _Node:
        if not isinstance(self.value, Mapping):
            raise self.wrong()
        if key not in self.value:
            raise _damaged(f"{self._place} lacks {key!r}")
        return _Node(self.value[key], f"{self._place}.{key}")

    def of(self, *kinds: type) -> Any:
        if type(self.value) not in kinds:
            raise self.wrong()
        return self.value

    def number(self) -> float:
        return self.of(float, int)

    def members(self) -> dict[str, _Node]:
        if not all(isinstance(key, str) for key in self.of(dict)):
            raise self.wrong()
        return {key: _Node(each, f"{self._place}[{key!r}]") for key, each in self.value.items()}

    def entries(self) -> list[_Node]:
        return [_Node(each, f"{self._place}[{i}]") for i, each in enumerate(self.of(list, tuple))]

    def numbers(self, count: int) -> Any:
        if len(self.entries()) != count:
            raise self.wrong()
        return tuple(each.number() for each in self.entries())

    def texts(self) -> tuple[str, ...]:
        return tuple(each.of(str) for each in self.entries())

    def wrong(self) -> ValueError:
        return _damaged(f"{self._place} cannot be {reprlib.repr(self.value)}")


def _damaged(how: str) -> ValueError:
    return ValueError(f"the stored result is damaged: {how}")
