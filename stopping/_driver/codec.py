"""Frozen records to and from plain JSON data. Nothing here can run code from a file.

The names of these classes and of their fields are part of the stored format.
"""

from __future__ import annotations

import base64
import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._accumulators import Groups, Moments, Summary, Tally
from .._result import Snapshot
from ..metrics import Condition, Mean, Metric, Proportion, Quantile, Ratio, parse, quoted
from .state import Round, State

_RECORDS = {
    record.__name__: record
    for record in (
        *(State, Round, Snapshot, Summary, Tally, Groups, Moments),
        *(Mean, Condition, Proportion, Quantile, Ratio),
    )
}


def encode(value: Any) -> Any:
    """Every JSON object in the output has one key, which names its type."""
    if isinstance(value, np.ndarray):
        return {"array": [value.shape, base64.b64encode(value.astype("<f8").tobytes()).decode()]}
    if isinstance(value, Metric):
        return {"metric": quoted(value)}
    if attrs.has(type(value)):
        fields = attrs.asdict(value, recurse=False)
        return {type(value).__name__: {name: encode(each) for name, each in fields.items()}}
    if isinstance(value, Mapping):
        return {"mapping": [[encode(key), encode(each)] for key, each in value.items()]}
    if isinstance(value, tuple | list):
        return [encode(each) for each in value]
    if isinstance(value, np.generic):
        return encode(value.item())
    return (
        {"float": repr(value)} if isinstance(value, float) and not math.isfinite(value) else value
    )


def decode(data: Any) -> Any:
    if isinstance(data, list):
        return tuple(decode(each) for each in data)
    if not isinstance(data, dict):
        return data
    [(kind, body)] = data.items()
    if kind == "array":
        return np.frombuffer(base64.b64decode(body[1]), "<f8").reshape(body[0]).astype(float)
    if kind == "mapping":
        return {decode(key): decode(each) for key, each in body}
    if kind == "metric":
        return parse(body)
    if kind == "float":
        return float(body)
    return _RECORDS[kind](**{name: decode(each) for name, each in body.items()})
