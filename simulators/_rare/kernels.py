"""The compiled loops. Each does a bounded amount of work, and can take up where it left off."""

from __future__ import annotations

import numpy as np

from stopping.protocol import Array

from .._jit import inlined, kernel

GAP, SERVICE, PATIENCE, GAP_LOG, SERVICE_LOG = range(5)
"""The rows of `customers`. In `line`, the row for patience holds the deadline."""


@kernel
def walk(
    uniforms: Array, up: Array, targets: Array, gains: Array, states: Array, totals: Array
) -> None:
    """Step the walks while the uniforms last. They take turns, so no step waits for the last.

    `targets` and `gains` have two entries for each state: for a step down, and for a step up.
    """
    for start in range(0, len(uniforms) - len(states) + 1, len(states)):
        for run in range(len(states)):
            state = states[run]
            step = state + state + np.uint64(uniforms[np.uint64(start + run)] < up[state])
            states[run] = targets[step]
            totals[run] += gains[step]


@kernel
def passages(steps: Array, logs: Array, levels: Array, carried: Array, out: Array) -> int:
    """Fill each row of `out` with the log likelihood ratios of a walk as it passes each level.

    Returns how many walks ended. `carried` holds the position, the log ratio and the count of
    levels passed for the walk in progress.
    """
    position, log, passed, run = carried[0], carried[1], int(carried[2]), 0
    for i in range(len(steps)):
        position += steps[i]
        log += logs[i]
        while passed < len(levels) and position > levels[passed]:
            out[run, passed] = log
            passed += 1
        if passed == len(levels):
            position, log, passed, run = 0.0, 0.0, 0, run + 1
            if run == len(out):
                break
    carried[0], carried[1], carried[2] = position, log, passed
    return run


@kernel
def busy_periods(
    customers: Array, impatient: bool, finishes: Array, line: Array, carried: Array,
    hits: Array, logs: Array,
) -> int:  # fmt: skip
    """Run busy periods until they end or reach the level, and return how many did either.

    `finishes` has a place for each server, and the ring `line` one for each customer up to the
    level. A service time enters the likelihood ratio only once it has begun.
    """
    level, run = line.shape[1], 0
    now, busy, head, waiting = carried[0], int(carried[1]), int(carried[2]), int(carried[3])
    for i in range(customers.shape[1]):
        if busy:
            now += customers[GAP, i]
            logs[run] += customers[GAP_LOG, i]
            while busy:
                first = finishes[:busy].argmin()
                if finishes[first] > now:
                    break
                if not waiting:
                    busy -= 1
                    finishes[first] = finishes[busy]
                    continue
                if line[PATIENCE, head] >= finishes[first]:
                    finishes[first] += line[SERVICE, head]
                    logs[run] += line[SERVICE_LOG, head]
                head, waiting = _wrap(head + 1, level), waiting - 1
            if impatient:
                waiting = _remove_expired(line, head, waiting, now)
            if not busy or busy + waiting + 1 == level:
                hits[run] = busy > 0
                now, busy, waiting, run = 0.0, 0, 0, run + 1
                if run == len(hits):
                    break
                continue
        if busy < len(finishes):
            finishes[busy] = now + customers[SERVICE, i]
            logs[run] += customers[SERVICE_LOG, i]
            busy += 1
        else:
            tail = _wrap(head + waiting, level)
            line[SERVICE, tail] = customers[SERVICE, i]
            line[SERVICE_LOG, tail] = customers[SERVICE_LOG, i]
            line[PATIENCE, tail] = now + customers[PATIENCE, i]
            waiting += 1
    carried[0], carried[1], carried[2], carried[3] = now, busy, head, waiting
    return run


@inlined
def _wrap(index: int, length: int) -> int:
    return index - length if index >= length else index


@inlined
def _remove_expired(line: Array, head: int, waiting: int, now: float) -> int:
    kept = 0
    for place in range(waiting):
        old, new = _wrap(head + place, line.shape[1]), _wrap(head + kept, line.shape[1])
        if line[PATIENCE, old] > now:
            for row in range(len(line)):
                line[row, new] = line[row, old]
            kept += 1
    return kept
