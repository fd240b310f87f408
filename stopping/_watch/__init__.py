"""Control variates from the draws of a model that we did not write.

A draw less its mean, times anything known before it, has mean zero whatever the model does with
it. `generators` and `libraries` overhear the draws, `laws` and `choices` know their means, and
`listeners` passes them on: to `draws` and `booking` in one long run, and to `sums` in replications.
"""

from .draws import Draws
from .generators import watch
from .libraries import ciw_draws, salabim_draws
from .sums import watched_calls

__all__ = ["Draws", "ciw_draws", "salabim_draws", "watch", "watched_calls"]
