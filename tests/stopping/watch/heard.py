"""What a listener hears of some draws."""

import numpy as np

from stopping._watch import watched_calls


def heard(draw, calls):
    """What each call of `draw` gave, and by place the sums of z and z² − 1 in each call."""
    return watched_calls(lambda _: draw(), range(calls))


def assert_centred(controls, places=1):
    """Every sum varies, and has a mean within four standard errors of zero."""
    assert len(controls) == places
    for sums in controls.values():
        assert sums[:, 0].std() > 0
        assert (np.abs(sums.mean(axis=0)) <= 4 * sums.std(axis=0) / len(sums) ** 0.5 + 1e-9).all()
