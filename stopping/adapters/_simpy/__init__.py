"""The adapter for SimPy."""

from .model import SimPyModel

__all__ = ["SimPyModel"]
