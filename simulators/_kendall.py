"""Kendall's notation, and the laws that its letters stand for."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, Literal

from attrs import frozen

import stopping

from . import _distributions as laws
from ._checks import number
from ._distributions import Distribution

_NOTATION = re.compile(r"(\w+)/(\w+)/(\w+)(?:/(\w+))?(?:\+(\w+))?", re.ASCII)
_ERLANG = re.compile(r"e([1-9]\d{0,5})")
_MEASURED = ("g", "gi")
_WIDEST_UNIFORM = 1 / math.sqrt(3)


@frozen
class Notation:
    laws: Mapping[str, str]
    """The name of the law for "arrival", for "service" and, if there is one, for "patience"."""
    servers: int | None
    """None for the letter c, which asks how many."""
    capacity: int | Literal["c"] | None
    """The letter c is for no room to wait."""

    def places(self, servers: int) -> int | None:
        return servers if self.capacity == "c" else self.capacity


def parse(text: str) -> Notation:
    """Read ``A/S/c[/K][+patience]``, in either letter case."""
    if not (match := _NOTATION.fullmatch(re.sub(r"\s*([/+])\s*", r"\1", text.strip()))):
        raise ValueError(
            f"cannot read the queue {text!r}: write arrivals/service/servers, then /capacity and "
            "+patience if it has them, as in M/M/10 or M/lognormal/5/20+M"
        )
    arrival, service, servers, capacity, patience = match.groups()
    roles = {"arrival": arrival, "service": service, "patience": patience}
    named = {role: name for role, name in roles.items() if name}
    for name in named.values():
        if not (name.lower() in (*_FAMILIES, *_MEASURED) or _ERLANG.fullmatch(name.lower())):
            raise ValueError(
                f"there is no law {name!r}; use M, D, E2 (or E3...), H2, U, gamma, lognormal, "
                "weibull, pareto, or G for measured times"
            )
    count = None if servers.lower() == "c" else _count("servers", servers)
    if (room := (capacity or "inf").lower()) in ("c", "inf"):
        return Notation(named, count, "c" if room == "c" else None)
    return Notation(named, count, _count("capacity", capacity))


def law(role: str, name: str, given: Mapping[str, Any], **marks: Any) -> Distribution:
    """Build the law `name` from the flags given for its role, such as ``{"mean": 2.0}``."""
    flag, key = f"--{role}-", name.lower()
    if key in _MEASURED:
        _refuse_others(flag, name, given, "file", "column")
        if "file" not in given:
            raise ValueError(f"{name} stands for measured times, so it needs {flag}file")
        path, column = given["file"], given.get("column")
        return laws.Empirical(stopping.read_column(path, column, gaps=role == "arrival", **marks))

    spread, build = _FAMILIES.get(key) or (None, lambda mean: laws.Erlang(int(key[1:]), mean))
    _refuse_others(flag, name, given, "mean", "rate", *([spread] if spread else []))
    values = {each: number(flag + each, value) for each, value in given.items()}
    if ("mean" in values) == ("rate" in values):
        raise ValueError(f"{name} needs exactly one of {flag}mean and {flag}rate")
    if spread and spread not in values and key != "u":
        raise ValueError(f"{name} needs {flag}{spread}")
    mean = 1 / values.pop("rate") if "rate" in values else values.pop("mean")
    try:
        return build(mean, **values)
    except ValueError as error:
        raise ValueError(f"{name} {role} times: {error}") from None


def _refuse_others(flag: str, name: str, given: Mapping[str, Any], *taken: str) -> None:
    for each in given:
        if each not in taken:
            offered = ", ".join(flag + option for option in taken)
            hint = "; write G for measured times" * (each in ("file", "column"))
            raise ValueError(f"{flag}{each} does not apply to {name}, which takes {offered}{hint}")


def _count(name: str, text: str) -> int:
    if not (text.isdecimal() and len(text) < 10 and int(text)):
        raise ValueError(
            f"the {name} must be c or a whole number from 1 to 999999999, not {text!r}"
        )
    return int(text)


def _uniform(mean: float, cv: float = _WIDEST_UNIFORM) -> Distribution:
    if cv > _WIDEST_UNIFORM:
        raise ValueError(f"cv must be at most 0.577, or some would be negative, not {cv}")
    reach = mean * (cv / _WIDEST_UNIFORM)
    return laws.Uniform(mean - reach, mean + reach)


_FAMILIES: dict[str, tuple[str | None, Callable[..., Distribution]]] = {
    "m": (None, laws.Exponential),
    "d": (None, laws.Deterministic),
    "u": ("cv", _uniform),
    "h2": ("cv", laws.HyperExponential),
    "gamma": ("cv", laws.Gamma),
    "lognormal": ("cv", laws.LogNormal),
    "weibull": ("shape", laws.Weibull),
    "pareto": ("shape", laws.Pareto),
}
"""For each name, the parameter that it takes besides the mean, and how to build it."""
