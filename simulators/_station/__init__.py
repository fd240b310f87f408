"""Servers and their line: the description, event logic and controls that every queue shares."""

from .description import Station, checked_capacity, checked_law
from .variables import CUSTOMER, LEVELS, VARIABLES, Trace

__all__ = ["CUSTOMER", "LEVELS", "VARIABLES", "Station", "Trace", "checked_capacity", "checked_law"]
