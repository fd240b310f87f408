import numpy as np
import pytest

import stopping
from stopping import Replications
from stopping._driver import Session
from stopping._rule import Options
from stopping.protocol import Block, Plan


class Normals:
    """A vectorised source, which can stay in step with another only chunk by chunk."""

    def __init__(self, mean):
        self.mean = mean

    def plan(self, request):
        def draw(order):
            yield Block({"value": order.rng.normal(self.mean, 1, order.size)})

        return Plan(draw=draw, method="independent", compiled=True)


def test_a_run_goes_to_a_given_size_whatever_the_rule_says():
    run = Session(Options(rng=1)).open(Replications(lambda rng: rng.normal(100)), None)
    run.advance(777)
    assert (run.stopped, run.result().observations) == (True, 777)
    run.step()
    assert run.result().observations > 777


def test_runs_with_common_numbers_pair_however_they_were_stepped():
    session = Session(Options(rng=1), common=True)
    a, b = (session.open(Normals(mean), None, name=mean) for mean in (3, 5))
    other = Session(Options(rng=1)).open(Normals(3), None, name="other")
    for size in (13, 100, 333, 700):
        a.advance(size)
    for run in (b, other):
        run.advance(700)
    a, b, other = (run.verdict.fits["value"] for run in (a, b, other))
    assert b.value - a.value == pytest.approx(2, abs=1e-12)
    assert a.terms == pytest.approx(b.terms)
    assert abs(np.corrcoef(a.terms[:700], other.terms)[0, 1]) < 0.15


def test_ctrl_c_and_errors_get_the_caller_s_own_report():
    def raising(error):
        raise error

    with pytest.raises(stopping.Interrupted) as caught:
        Session(Options()).conduct(lambda: raising(KeyboardInterrupt), lambda reason: [reason])
    assert caught.value.result == ["interrupted"]
    with pytest.raises(KeyError) as caught:
        Session(Options()).conduct(lambda: raising(KeyError), lambda reason: [reason])
    assert caught.value.result == ["interrupted"]
