"""The GI/G/c queue in steady state."""

from .model import Queue

__all__ = ["Queue"]
