"""What the survey knows of a model, and how it draws and runs one."""

import importlib
import math
import pkgutil
import time
import warnings
import zlib
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

import stopping

TARGETS = (0.15, 0.05, 0.02)
_FAMILIES = {}


class Model(NamedTuple):
    name: str
    source: Callable
    """From a seed to a fresh source."""
    truth: Mapping[str, float]
    """The exact value of each metric; NaN where there is none, so that any "met" is wrong."""
    options: Mapping = MappingProxyType({})
    affordable: Callable = lambda metric, rtol: True
    """Decided from the model alone, never from a run."""
    steady: bool = True
    """Whether a run ought to converge."""


class Run(NamedTuple):
    family: str
    model: str
    metric: str
    rtol: float
    seed: int
    steady: bool
    met: bool
    held: bool
    observations: int
    cost: float
    """The observations over those that would just reach the target, by the run's own variance."""
    seconds: float


def family(name, share=1.0):
    """Register a function from a generator to a `Model`. A dear family takes a smaller share."""

    def register(draw):
        _FAMILIES[name] = draw, share
        return draw

    return register


def families():
    package = importlib.import_module(__package__)
    for module in pkgutil.iter_modules(package.__path__):
        if module.name != "__main__":
            importlib.import_module(f"{__package__}.{module.name}")
    return dict(_FAMILIES)


def between(rng, low, high):
    """Uniform on a logarithmic scale, to three figures."""
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def trials(name, draw, number, count):
    """Draw one model of a family, and run it `count` times across its metrics and targets."""
    rng = np.random.default_rng([zlib.crc32(name.encode()), draw, number])
    cells = []
    while not cells:
        model = families()[name][0](rng)
        cells = [(k, rtol) for k in model.truth for rtol in TARGETS if model.affordable(k, rtol)]
    order = np.resize(rng.permutation(len(cells)), count)
    return [once(name, model, *cells[index], int(rng.integers(2**32))) for index in order]


def once(name, model, metric, rtol, seed):
    began = time.process_time()
    with warnings.catch_warnings(action="ignore", category=stopping.PrecisionWarning):
        options = {"rtol": rtol, "rng": seed, "progress": False, **model.options}
        result = stopping.run(model.source(seed), metric, **options)
    found, exact = result[metric], model.truth[metric]
    rounding = 1e-9 * abs(exact)
    error = 1.96 * found.standard_error
    return Run(
        name,
        model.name,
        metric,
        rtol,
        seed,
        model.steady,
        result.converged,
        bool(found.low - rounding <= exact <= found.high + rounding),
        result.observations,
        (found.target / error) ** 2 if 0 < error < math.inf else math.nan,
        time.process_time() - began,
    )
