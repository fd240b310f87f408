"""The public interface as data. ``python -m tests.interface`` prints it, to pin at a release."""

import contextlib
import importlib
import inspect
import io
import json
import re

MODULES = (
    *("stopping", "stopping.adapters", "stopping.metrics", "stopping.protocol"),
    *("simulators", "simulators.exact"),
)
COMMANDS = {"stopping": "stopping._command", "stopping-sim": "simulators._command"}


def parameters(thing):
    """The name, kind and default of each."""
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):
        return []
    return [[each.name, each.kind.name, _default(each)] for each in signature.parameters.values()]


def _default(parameter):
    if parameter.default is parameter.empty:
        return "required"
    return re.sub(r" at 0x\w+", "", repr(parameter.default))


def names():
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(thing)
            ours = [c for c in getattr(thing, "__mro__", ()) if c.__module__.startswith(MODULES)]
            for member in sorted({k for each in ours for k in vars(each) if k[0] != "_"}):
                found[f"{path}.{member}"] = parameters(getattr(thing, member))
    return found


def options():
    return sorted(importlib.import_module("stopping._rule").Keywords.__annotations__)


def flags():
    found = {}
    for command, module in COMMANDS.items():
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            importlib.import_module(module).main(["--help"])
        lines = re.findall(r"^  (-.*?)(?:  |$)", text.getvalue(), re.M)
        found[command] = sorted(
            {flag for line in lines for flag in re.findall(r"(?<!\S)--?\w[\w-]*", line)}
        )
    return found


if __name__ == "__main__":
    everything = {"options": options(), **flags(), **names()}
    lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in everything.items())
    print("{", ",\n".join(lines), "}", sep="\n")
