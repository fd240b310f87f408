"""Two plans as one, whose variables carry the name of their side."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import partial

import numpy as np
from attrs import evolve

from .. import metrics
from .._accumulators.rows import after
from ..metrics import Metric
from ..protocol import Array, Block, Order, Plan

SIDES = ("a:", "b:")
LONGEST = 2**23


def renamed(metric: Metric, side: str) -> Metric:
    return metrics.renamed(metric, lambda name: side + name)


def paired_plan(a: Plan, b: Plan, warmup: int = 0) -> Plan:
    """Two long runs each lose `warmup` observations, which still count as made."""
    if a.sequential != b.sequential or (a.sequential and a.method != b.method):
        raise ValueError(f"cannot compare a {a.method} source with a {b.method} one")
    if list(a.strata) != list(b.strata):
        raise ValueError("stratified scenarios can be compared only if their strata are the same")
    if a.sequential and a.method == "regenerative":
        raise ValueError("two long runs are compared with method='batch_means', not by their tours")

    def identity() -> str:
        return " less ".join(str(i() if callable(i) else i) for i in (a.identity, b.identity))

    sides = list(zip(SIDES, (a, b), strict=True))
    return evolve(
        a,
        draw=partial(_in_turn, (a, b), warmup * (a.method == "batch_means"), set())
        if a.sequential
        else partial(_in_pairs, (a, b)),
        metrics=None,
        identity=identity if a.identity and b.identity else None,
        compiled=a.compiled and b.compiled,
        min_chunk=max(a.min_chunk, b.min_chunk),
        max_chunk=min(a.max_chunk, b.max_chunk),
        budget=min(a.budget, b.budget),
        stable=a.stable and b.stable,
        technique=None if a.sequential else "common random numbers",
        notes=list(dict.fromkeys([*a.notes, *b.notes])),
        advice="The two scenarios may be the same.",
        remarks=lambda: list(dict.fromkeys([*a.remarks(), *b.remarks()])),
        doubt=a.doubt or b.doubt,
        witnesses=[side + name for side, plan in sides for name in plan.witnesses],
        bounds={side + k: limits for side, plan in sides for k, limits in plan.bounds.items()},
    )


def _in_turn(plans: Sequence[Plan], warmup: int, ended: set[str], order: Order) -> Iterator[Block]:
    """Two independent paths. Each metric has batches of its own, so they need not line up."""
    if ended:
        return
    # Each side's own state, then what each has made. Checkpoints of format 1 lack the counts.
    state = [*(order.state or (None, None)), order.start // 2, order.start // 2][:4]
    for index, (plan, rng) in enumerate(zip(plans, order.rng.spawn(2), strict=True)):
        side, block = SIDES[index], None
        size, left = math.ceil(order.size / 2), warmup - state[2 + index]
        for block in plan.draw(Order(rng, size, state=state[index], controls=order.controls)):
            made = len(block) if block.observations is None else block.observations
            state[index], state[2 + index] = block.state, state[2 + index] + made
            kept = after(block, len(block) * left // max(made, left)) if left > 0 else block
            left -= made
            yield evolve(
                kept,
                values={side + name: array for name, array in kept.values.items()},
                levels=[side + name for name in block.levels],
                observations=made,
                state=list(state),
                notes=block.notes,
                unstable=block.unstable,
            )
        if block is None:
            ended.add(side)


def _in_pairs(plans: Sequence[Plan], order: Order) -> Iterator[Block]:
    """Start both sides from one seed, time and again. A stretch of each makes one tour."""
    # A replication in Python needs its own seed to stay in step; others amortise a call.
    least = min(plan.min_chunk for plan in plans)
    size = 1 if least == 1 else min(max(order.size // 32, least // 8, 1), 2**16)
    pairs: list[list[tuple[str, Block]]] = []
    rows = 0
    for start in range(0, order.size, size):
        seed = order.rng.integers(2**63)
        pairs.append([])
        for side, plan in zip(SIDES, plans, strict=True):
            own = evolve(order, rng=np.random.default_rng(seed), size=size, span=size)
            for block in plan.draw(evolve(own, start=order.start + start)):
                pairs[-1].append((side, deepcopy(block) if plan.compiled else block))
                rows += len(block)
                if rows > LONGEST:
                    raise ValueError("the tours are too long to pair; use method='batch_means'")
        if rows >= 2**16 or start + size >= order.size:
            yield _joined(pairs)
            pairs, rows = [], 0


def _joined(pairs: Sequence[Sequence[tuple[str, Block]]]) -> Block:
    blocks = [each for pair in pairs for each in pair]
    edges = np.cumsum([0, *(len(block) for _, block in blocks)])

    def gather(columns: Sequence[dict[str, Array]], at: Array, blank: float) -> dict[str, Array]:
        joined: dict[str, Array] = {}
        for start, some in zip(at, columns, strict=False):
            for name, array in some.items():
                if name not in joined:
                    joined[name] = np.full((at[-1], *array.shape[1:]), blank)
                joined[name][start : start + len(array)] = array
        return joined

    def optional(name: str, blank: float) -> Array | None:
        arrays = [getattr(block, name) for _, block in blocks]
        return gather([{} if x is None else {name: x} for x in arrays], edges, blank).get(name)

    def sided(name: str) -> list[dict[str, Array]]:
        return [{side + k: v for k, v in getattr(b, name).items()} for side, b in blocks]

    booked = [
        start + (np.arange(len(b) * bool(b.controls)) if b.control_rows is None else b.control_rows)
        for start, (_, b) in zip(edges, blocks, strict=False)
    ]
    missing: dict[str, Array] = {}
    for some in sided("missing"):
        missing |= {name: counts + missing.get(name, 0) for name, counts in some.items()}
    return Block(
        gather(sided("values"), edges, np.nan),
        ends=edges[np.cumsum([len(pair) for pair in pairs])],
        levels={side + name for side, block in blocks for name in block.levels},
        durations=optional("durations", 1.0),
        controls=gather(sided("controls"), np.cumsum([0, *map(len, booked)]), 0.0),
        control_rows=np.concatenate(booked),
        weights=optional("weights", 1.0),
        observations=sum(len(b) if b.observations is None else b.observations for _, b in blocks),
        positions=optional("positions", np.nan),
        missing=missing,
    )
