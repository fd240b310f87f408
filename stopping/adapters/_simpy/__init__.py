"""The hook into SimPy."""

from .model import SimPyModel

__all__ = ["SimPyModel"]
