"""Optional dependencies."""

from __future__ import annotations

import importlib
from typing import Any


def require(module: str, *, extra: str) -> Any:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {error.name or module}, which comes with the {extra!r} extra: "
            f'run pip install ".[{extra}]" in a clone of stopping'
        ) from error
