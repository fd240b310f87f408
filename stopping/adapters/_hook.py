"""What the hooks into the three libraries have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from inspect import getattr_static
from typing import Any, TypeAlias

from ._station import Station

Step: TypeAlias = Callable[[], object]
Types: TypeAlias = type | tuple[type, ...]

USE_A_MONITOR = "; to measure anything else, record it in the model with stopping.Monitor"


class Finished(Exception):
    """The model has no events left, or has stopped itself."""


class Hook(ABC):
    """One library's way of telling its stations what happens, for the length of one run."""

    stations: Sequence[Station]
    now: Callable[[], float]

    @abstractmethod
    def attached(self) -> AbstractContextManager[Step]:
        """Listen, and give a function that runs one event. Leave the model fit to go on."""

    def own_draws(self) -> AbstractContextManager[None]:
        """Watch the draws of the library's own distributions, if it has any."""
        return nullcontext()

    def check(self) -> None:  # noqa: B027
        """Before each block, look for what the model did unheard."""


def followed_by(step: Step, looks: Sequence[Step]) -> Step:
    def step_and_look() -> None:
        step()
        for look in looks:
            look()

    return step_and_look if looks else step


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


def expect(value: object, kind: Types, wanted: str, hint: str = "") -> None:
    if not isinstance(value, kind):
        given = "the class" if isinstance(value, type) else "an object of type"
        name = (value if isinstance(value, type) else type(value)).__name__
        raise TypeError(f"expected {wanted}, not {given} {name}{hint}")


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


def held_by(model: object, kind: Types) -> dict[str, Any]:
    """The things of a kind among an object's attributes, and in its lists and mappings of them."""
    slots = [name for each in type(model).__mro__ for name in getattr(each, "__slots__", ())]
    names = [*getattr(model, "__dict__", ()), *slots, *vars(type(model))]
    attributes = {name: getattr_static(model, name, None) for name in names}
    attributes |= {name: getattr(model, name, None) for name in slots}
    members = {
        f"{name}_{key}": member
        for name, value in attributes.items()
        if isinstance(value, dict | list | tuple)
        for key, member in (value.items() if isinstance(value, dict) else enumerate(value))
    }
    found: dict[int, tuple[str, Any]] = {}
    for name, value in (*attributes.items(), *members.items()):
        if isinstance(value, kind):
            found.setdefault(id(value), (name, value))
    return dict(found.values())
