"""What a scenario must achieve, and how small a difference does not matter."""

from __future__ import annotations

import math
import numbers
import operator
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeAlias

from attrs import field, frozen, validators

Within: TypeAlias = float | Mapping[Any, float] | None
Requirements: TypeAlias = "str | Requirement | Iterable[str | Requirement]"

DEFAULT_WITHIN = 0.01
"""As a share of the threshold, or of the best value."""
_COMPARE = {"<=": operator.le, "<": operator.lt, ">=": operator.ge, ">": operator.gt}
_FORM = re.compile(r"(.*[^\s<>=!])\s*(<=|>=|<|>)([^<>=()%]+)(%?)\s*", re.DOTALL)


@frozen
class Requirement:
    """A bound on a metric, such as ``P(wait <= 20) >= 0.8``."""

    metric: str = field(converter=str)
    operator: str = field(validator=validators.in_(tuple(_COMPARE)))
    threshold: float = field(converter=float)

    def __attrs_post_init__(self) -> None:
        if not math.isfinite(self.threshold):
            raise ValueError(f"a threshold must be finite, not {self.threshold}")

    @classmethod
    def parse(cls, text: str) -> Requirement:
        """Split at the last comparison. The metric is read once its variables are known."""
        try:
            if not (match := _FORM.fullmatch(text.replace("≤", "<=").replace("≥", ">="))):
                raise ValueError("it does not end in one of <=, <, >=, > and a number")
            metric, comparison, number, percent = match.groups()
            try:
                threshold = float(number)
            except ValueError:
                raise ValueError(f"it must end in a bare number, not {number.strip()!r}") from None
            return cls(metric.strip(), comparison, threshold / (100 if percent else 1))
        except ValueError as error:
            raise ValueError(
                f"cannot read the requirement {text!r}: {error} "
                "(write, for example, 'wait <= 0.5' or 'P(wait <= 20) >= 0.8')"
            ) from None

    @property
    def sign(self) -> int:
        """1 if a larger value is worse, and otherwise -1."""
        return 1 if "<" in self.operator else -1

    def holds(self, value: float) -> bool:
        """A value that differs from the threshold by rounding alone is taken to equal it."""
        level = math.isclose(value, self.threshold, rel_tol=1e-12)
        return bool(_COMPARE[self.operator](self.threshold if level else value, self.threshold))

    def __str__(self) -> str:
        return f"{self.metric} {self.operator} {self.threshold:.12g}"


def requirements(given: Requirements) -> list[Requirement]:
    one = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    listed: list[Any] = [given] if one else list(given)  # type: ignore[arg-type]
    for each in listed:
        if not isinstance(each, str | Requirement):
            raise TypeError(f"a requirement must be text such as 'wait <= 0.5', not {each!r}")
    parsed = [Requirement.parse(each) if isinstance(each, str) else each for each in listed]
    for each in parsed:
        if re.match(r"[Pp]\s*\(", each.metric) and not 0 <= each.threshold <= 1:
            raise ValueError(f"in '{each}', a probability must be like 0.8 or 80%")
    return list(dict.fromkeys(parsed))


def widths(within: Within, metrics: Collection[str]) -> dict[str, float]:
    """The user's `within` for each metric that has one."""
    if within is None:
        return {}
    given = within if isinstance(within, Mapping) else dict.fromkeys(metrics, within)
    found: dict[str, float] = {}
    for key, width in given.items():
        if isinstance(width, bool) or not isinstance(width, numbers.Real):
            raise TypeError(f"within must be a number, not {width!r}")
        if not 0 < float(width) < math.inf:
            raise ValueError(f"within must be positive and finite, not {width}")
        named = [each for each in metrics if each.replace(" ", "") == str(key).replace(" ", "")]
        if not named:
            raise ValueError(f"within names {str(key)!r}, which is not among {list(metrics)}")
        found |= dict.fromkeys(named, float(width))
    return found
