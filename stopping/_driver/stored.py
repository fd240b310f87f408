"""A run's state to and from plain data.

Every key is spelled out, so that no renaming elsewhere can change the format. cattrs would take the
keys from the fields' names, and is no shorter once each is pinned.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

from .._accumulators import Groups, Moments, Profile, Summary, Tally
from .._result import Snapshot
from .state import Round, State

Data: TypeAlias = Mapping[str, Any]


def write_state(state: State) -> Data:
    this = state.round
    return {
        "seed": state.seed,
        "summaries": [_write_summary(each) for each in state.summaries],
        "round": {
            "start": this.start,
            "end": this.end,
            "shares": this.shares,
            "slopes": this.slopes,
            "controls": this.controls,
        },
        "position": state.position,
        "path": state.path,
        "history": [
            {"observations": each.observations, "intervals": each.intervals}
            for each in state.history
        ],
        "groups": state.groups,
    }


def read_state(data: Data) -> State:
    this = data["round"]
    return State(
        seed=data["seed"],
        summaries=tuple(map(_read_summary, data["summaries"])),
        round=Round(
            this["start"], this["end"], this["shares"], this["slopes"], this.get("controls", True)
        ),
        position=data["position"],
        path=data["path"],
        history=tuple(
            Snapshot(each["observations"], each["intervals"]) for each in data["history"]
        ),
        groups=data.get("groups", {}),
    )


def _write_summary(summary: Summary) -> Data:
    return {
        "metrics": summary.metrics,
        "tallies": {label: _write_tally(each) for label, each in summary.tallies.items()},
        "variables": summary.variables,
        "observations": summary.observations,
        "tours": summary.tours,
        "unfinished": summary.unfinished,
        "weighted": summary.weighted,
        "profiles": {label: _write_profile(each) for label, each in summary.profiles.items()},
        "missing": summary.missing,
    }


def _read_summary(data: Data) -> Summary:
    return Summary(
        metrics=data["metrics"],
        tallies={label: _read_tally(each) for label, each in data["tallies"].items()},
        variables=data["variables"],
        observations=data["observations"],
        tours=data["tours"],
        unfinished=data["unfinished"],
        weighted=data["weighted"],
        profiles={label: _read_profile(each) for label, each in data.get("profiles", {}).items()},
        missing=data.get("missing", {}),
    )


def _write_profile(profile: Profile) -> Data:
    return {
        "cells": _write_groups(profile.cells),
        "firsts": profile.firsts,
        "longest": profile.longest,
    }


def _read_profile(data: Data) -> Profile:
    return Profile(_read_groups(data["cells"]), data["firsts"].astype(int), data["longest"])


def _write_tally(tally: Tally) -> Data:
    return {
        "groups": _write_groups(tally.groups),
        "moments": _write_moments(tally.moments),
        "extremes": tally.extremes,
        "slopes": tally.slopes,
        "unfinished": None if tally.unfinished is None else _write_groups(tally.unfinished),
        "due": tally.due,
    }


def _read_tally(data: Data) -> Tally:
    return Tally(
        groups=_read_groups(data["groups"]),
        moments=_read_moments(data["moments"]),
        extremes=data["extremes"],
        slopes=data["slopes"],
        unfinished=data["unfinished"] and _read_groups(data["unfinished"]),
        due=data.get("due"),
    )


def _write_groups(groups: Groups) -> Data:
    return {
        "table": groups.table,
        "points": groups.points,
        "probability": groups.probability,
        "names": groups.names,
    }


def _read_groups(data: Data) -> Groups:
    return Groups(
        table=data["table"],
        points=data["points"],
        probability=data["probability"],
        names=data.get("names", ()),
    )


def _write_moments(moments: Moments) -> Data:
    return {
        "count": moments.count,
        "denominator": moments.denominator,
        "numerator": moments.numerator,
        "length": moments.length,
        "along": moments.along,
        "across": moments.across,
    }


def _read_moments(data: Data) -> Moments:
    return Moments(
        count=data["count"],
        denominator=data["denominator"],
        numerator=data["numerator"],
        length=data["length"],
        along=data["along"],
        across=data["across"],
    )
