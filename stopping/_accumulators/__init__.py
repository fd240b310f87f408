"""Stage 2: bounded, mergeable summaries of the rows that sources yield.

All but the `Collector` are immutable, so neither Ctrl-C nor an error can leave one half updated.
"""

from .collector import WITNESS, Binder, Collector
from .groups import Groups, width
from .moments import Moments, norm
from .profile import Profile
from .summary import Summary, Tally

__all__ = [
    "WITNESS",
    "Binder",
    "Collector",
    "Groups",
    "Moments",
    "Profile",
    "Summary",
    "Tally",
    "norm",
    "width",
]
