"""The share of arrivals that M/M/c/K loses: losses in a tour, over arrivals in a tour."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from stopping.metrics import Ratio
from stopping.protocol import Block, Order, Plan, Request

from .._station import Station
from . import checks
from .chain import Chain, Sampler, walk
from .runs import compiled_plan


def loss_plan(request: Request, queue: Station, labels: Iterable[str], identity: str) -> Plan:
    """Each row is a plain tour for the denominator, and a tilted one for the numerator.

    The tilted tour climbs to the capacity under importance sampling, and comes home at the true
    rates. Home is the most likely state, so that tours are short however many servers there are.
    """
    full = checks.states("capacity", queue.capacity, 1)
    served = np.minimum(np.arange(1, full + 1), queue.servers)
    odds = np.log(queue.service.mean) - np.log(queue.arrivals.mean * served)
    home = int((odds > 0).sum())
    up = np.append(1.0, np.exp(Chain(odds).log_up))
    climb = Sampler.usual(Chain(odds[:-1]).above(home))
    checks.representable(climb.log_straight, "a loss")
    nothing, arrival, loss = np.zeros(full + 1), np.ones(full + 1), np.zeros(full + 1)
    loss[full] = 1

    def draw(order: Order) -> Iterable[Block]:
        rng = order.rng
        rose = rng.random(order.size) < up[home]
        states = np.where(rose, min(home + 1, full), home - 1)
        arrivals = rose + (yield from walk(rng, states, up, arrival, nothing, ends=[home]))
        lost = rose.astype(float)
        if home < full:
            hits, logs = yield from climb.simulate(rng, order.size)
            losses = yield from walk(
                rng, np.where(hits, full, home), up, loss, nothing, ends=[home]
            )
            lost = up[home] * np.exp(np.where(hits, logs, 0.0)) * losses
        yield Block({"lost": lost, "arrivals": arrivals})

    # A tour lasts one over the share of all steps that start at home, and the way down is about
    # as long as the way up.
    flows = np.append(0.0, odds.cumsum()) - np.log(up)
    steps = np.exp(flows - flows[home]).sum() + 2 * climb.proposal.steps()
    return compiled_plan(
        draw,
        request.choose("regenerative"),
        steps,
        metrics=dict.fromkeys(labels, Ratio("lost", "arrivals")),
        identity=identity,
        technique=f"importance sampling of tours from {home} present" if climb.tilted else None,
    )
