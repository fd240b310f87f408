"""Plain data, states and metrics to and from JSON. Nothing here can run code from a file.

Every JSON object has one key, which names its type.
"""

from __future__ import annotations

import base64
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._accumulators import Groups
from ..metrics import Condition, Mean, Metric, Proportion, Quantile, Ratio, parse, quoted
from .state import State
from .stored import read_state, write_state


def encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"array": [value.shape, base64.b64encode(value.astype("<f8").tobytes()).decode()]}
    if isinstance(value, State):
        return {"state": encode(write_state(value))}
    if isinstance(value, Metric):
        return {"metric": quoted(value)}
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
    match kind:
        case "array":
            return np.frombuffer(base64.b64decode(body[1]), "<f8").reshape(body[0]).astype(float)
        case "state":
            return read_state(decode(body))
        case "metric":
            return parse(body)
        case "mapping":
            return {decode(key): decode(each) for key, each in body}
        case "float":
            return float(body)
    return _of_format_1(kind, {name: decode(each) for name, each in dict(body).items()})


def _of_format_1(kind: str, fields: dict[str, Any]) -> Any:
    """It named each record after its class. The keys within are those that are still in use."""
    match kind:
        case "State":
            return read_state(fields)
        # Its slopes are on other controls. They serve efficiency alone, and are learnt again.
        case "Round":
            return fields | {"slopes": tuple({} for _ in fields["slopes"])}
        case "Tally":
            return fields | {"slopes": None}
        case "Groups":
            # Its release used no control on under 20 groups' worth, and the estimate should stand.
            groups = Groups(fields["table"], fields["points"])
            if groups.sizes.sum() ** 2 < 20 * np.square(groups.sizes).sum():
                groups.controls[:] = 0
            return fields
        case "Snapshot" | "Summary" | "Moments":
            return fields
        case "Mean":
            return Mean(fields["variable"])
        case "Condition":
            return Condition(fields["variable"], fields["operator"], fields["threshold"])
        case "Proportion":
            return Proportion(fields["event"], fields["given"])
        case "Quantile":
            return Quantile(fields["variable"], fields["probability"])
        case "Ratio":
            return Ratio(fields["numerator"], fields["denominator"])
    raise KeyError(kind)
