"""A queue that starts empty, followed for a number of customers or a length of time."""

from .arrivals import expected_by
from .source import Horizon, HorizonOptions

__all__ = ["Horizon", "HorizonOptions", "expected_by"]
