"""Importance sampling for the built-in models, after Cheng, Traylor and Sztrik."""

from .binomial import BinomialTail
from .overflow import Overflow
from .steady import Rare
from .walks import BirthDeath, RandomWalk

__all__ = ["BinomialTail", "BirthDeath", "Overflow", "RandomWalk", "Rare"]
