"""How kernels are compiled and cached."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# glibc gives a block's arrays back to the system when they are freed, and faulting them in again
# costs as much as the kernels. Once it has seen so large an array freed, it keeps them.
np.empty(2**21)


def kernel(function: F, **options: Any) -> F:
    """Compile on first use, without the GIL, and keep the machine code on disk if possible."""
    # Fused multiply-adds are all we take from fastmath: the rest assumes no NaN or infinity.
    options |= {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        compiled: Any = numba.njit(function, cache=True, **options)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        compiled = numba.njit(function, **options)
    return compiled


def lean_kernel(function: F) -> F:
    """A kernel that makes no arrays, and so need not count references to those it is given."""
    return kernel(function, _nrt=False)


def inlined(function: F) -> F:
    """For a kernel's helper in the same file. A real call would count references to its arrays."""
    compiled: Any = numba.njit(function, inline="always")
    return compiled


class _FirstCompile(event.Listener):
    """Explains the pause, once. numba sends no such event when it loads from its cache."""

    told = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.told and module.startswith("simulators."):
            self.told = True
            print("Compiling the simulator for its first use (a few seconds)...", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _FirstCompile())
