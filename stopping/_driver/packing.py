"""Carrying a model to another process, and its errors back."""

from __future__ import annotations

import functools
import io
import operator
import os
import pickle
import sys
import sysconfig
import traceback
from collections.abc import Callable
from contextlib import suppress
from types import CodeType, ModuleType
from typing import Any

from attrs import frozen


def own_modules() -> dict[str, ModuleType]:
    """By file, the modules that the user wrote, as opposed to installed."""
    installed = (sysconfig.get_path("stdlib") + os.sep, os.path.dirname(os.__file__) + os.sep)
    found = {}
    for name, module in list(sys.modules.items()):
        # Some modules import more when asked for an attribute.
        fields = vars(module) if type(module) is ModuleType else {}
        file = fields.get("__file__") or ""
        library = file.startswith(installed) or "-packages" + os.sep in file
        ours = name.partition(".")[0] in ("stopping", "simulators", "__main__")
        if file.endswith(".py") and fields.get("__name__") == name and not (library or ours):
            found[file] = module
    return found


def surroundings() -> Any:
    """What a process takes from its parent when it starts, and does not look at again."""
    edited = {}
    for file in own_modules():
        with suppress(OSError):
            edited[file] = os.stat(file).st_mtime_ns
    return os.getcwd(), dict(os.environ), list(sys.path), edited


def packed(value: Any, *, whole: bool, homeward: bool = False) -> bytes:
    """If `whole`, the user's own modules go too, as they stand, and need not be imported.

    A class that was sent is known again when it returns, and cloudpickle then fills it with copies
    of its methods, which are cut off from their module's settings. What is `homeward` spares it.
    """
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            if type(value) is CodeType and value.co_filename:  # Tracebacks would lose their files.
                named = operator.methodcaller("replace", co_filename=value.co_filename)
                return named, (value.replace(co_filename=""),)
            reduced = super().reducer_override(value)
            if homeward and isinstance(value, type) and isinstance(reduced, tuple) and reduced[5:]:
                return *reduced[:5], functools.partial(_fill_gaps, reduced[5])
            return reduced

    already = cloudpickle.list_registry_pickle_by_value()
    modules = [each for each in own_modules().values() if whole and each.__name__ not in already]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        Pickler(file := io.BytesIO()).dump(value)
        return file.getvalue()
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _fill_gaps(fill: Callable[[type, Any], object], kind: type, state: Any) -> None:
    own = dict(vars(kind))
    fill(kind, state)
    for name, value in own.items():
        if vars(kind).get(name) is not value:
            setattr(kind, name, value)


class WorkerTraceback(Exception):
    """Where an error arose, in another process."""


@frozen
class Failure:
    """An error in a form that survives the journey, whatever its constructor and its fields."""

    data: bytes
    trace: str

    @classmethod
    def of(cls, error: Exception) -> Failure:
        copy = _copy(error)
        parts: Any = error
        if type(copy) is not type(error) or str(copy) != str(error):
            fields = {name: _copy(each) for name, each in vars(error).items()}
            parts = type(error), tuple(map(_copy, error.args)), fields
        trace = "".join(traceback.format_exception(error))
        return cls(packed(parts, whole=False, homeward=True), trace)

    def error(self) -> BaseException:
        error = pickle.loads(self.data)
        if isinstance(error, tuple):
            kind, arguments, fields = error
            error = kind.__new__(kind)
            error.args = arguments
            vars(error).update(fields)
        error.__cause__ = WorkerTraceback(f"\n{self.trace}")
        return error


def _copy(value: Any) -> Any:
    """The value as it would arrive, or its text if it would not."""
    try:
        return pickle.loads(packed(value, whole=False, homeward=True))
    except Exception:
        return repr(value)
