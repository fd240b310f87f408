"""A program written against any release still finds its names, arguments and flags."""

import json
from pathlib import Path

import pytest

from tests import interface

RELEASES = sorted((Path(__file__).parent / "fixtures").glob("interface-*.json"))
each_release = pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.stem)


def broken(old, new):
    """The ways in which a call that suited the `old` parameters could fail on the `new`."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and "VAR" not in kind and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default not in ("required", now[name][2]):
            yield f"{name} has another default"
    known = {name for name, _, _ in old}
    for name, (_, kind, default) in now.items():
        if name not in known and default == "required" and "VAR" not in kind:
            yield f"{name} is new and required"


@each_release
def test_names_and_signatures(path):
    old, new = json.loads(path.read_text()), interface.names()
    names = [name for name in old if "." in name]
    assert not set(names) - set(new)
    assert not [(name, how) for name in names for how in broken(old[name], new[name])]


@each_release
def test_options_and_flags(path):
    old, new = json.loads(path.read_text()), {"options": interface.options(), **interface.flags()}
    for group, names in new.items():
        assert len(old[group]) > 10
        assert set(old[group]) <= set(names)


def test_a_break_would_be_noticed():
    def was(a, b=1, *, c=2): ...
    def now(b=1, a=0, *, c=3, d): ...

    assert len(list(broken(*map(interface.parameters, (was, now))))) == 4
