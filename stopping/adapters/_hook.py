"""What the hooks into the three libraries have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol, TypeAlias

from ._recorder import Recorder

Step: TypeAlias = Callable[[], object]


class Finished(Exception):
    """The model has no events left, or has stopped itself."""


class Hook(Protocol):
    """One library's way of telling a recorder what happens, for the length of one run."""

    recorder: Recorder

    def attached(self) -> AbstractContextManager[Step]:
        """Listen, and give a function that runs one event. Leave the model fit to go on."""


@contextmanager
def wrapped(owner: Any, name: str, wrap: Callable[[Any], object]) -> Iterator[None]:
    """Replace a method of a class or an object by ``wrap(method)``, and put it back after."""
    own = vars(owner).get(name)
    try:
        setattr(owner, name, wrap(getattr(owner, name)))
        yield
    finally:
        if own is not None:
            setattr(owner, name, own)
        elif name in vars(owner):
            delattr(owner, name)


def expect(value: object, kind: type, wanted: str) -> None:
    if not isinstance(value, kind):
        given = "the class" if isinstance(value, type) else "an object of type"
        name = (value if isinstance(value, type) else type(value)).__name__
        raise TypeError(f"expected {wanted}, not {given} {name}")


def by_name(given: object, keywords: Mapping[str, object]) -> dict[str, Any]:
    """The things to watch. A single one without a name is under the empty name."""
    if given is not None and not isinstance(given, Mapping):
        if keywords:
            raise ValueError(f"with {next(iter(keywords))!r} named, every resource needs a name")
        return {"": given}
    names: dict[int, str] = {}
    pairs = [*(given or {}).items(), *keywords.items()]
    for name, thing in pairs:
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"a name must be text that is not blank, not {name!r}")
        if name in names.values():
            raise ValueError(f"the name {name!r} is given twice")
        if id(thing) in names:
            raise ValueError(f"{names[id(thing)]!r} and {name!r} name the same thing")
        names[id(thing)] = name
    if not pairs:
        raise ValueError("there is nothing to watch: give a resource, or several by name")
    return dict(pairs)
