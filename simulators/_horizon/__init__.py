"""A queue that starts empty, followed for a number of customers, a length of time or a day."""

from .arrivals import expected_by
from .day import Day
from .source import Horizon, HorizonOptions

__all__ = ["Day", "Horizon", "HorizonOptions", "expected_by"]
