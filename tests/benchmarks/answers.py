"""Time to a trusted answer, against release 0.1.0 and against cimba at the ideal sample size."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

import stopping
from simulators import Exponential, LogNormal, Queue

RELEASE = "e44e4a0"
ROOT = Path(__file__).parents[2]
TARGET = 0.003
CASES = {
    "M/M/1 at 0.8": ("P(wait > 20)", {"rate": 0.8, "servers": 1}),
    "M/M/10 at 8": ("blocked", {"rate": 8, "servers": 10}),
    "M/lognormal/10 at 8": ("P(wait > 0.5)", {"rate": 8, "servers": 10, "cv": 0.5}),
    "M/lognormal/10/10 at 5": ("lost", {"rate": 5, "servers": 10, "cv": 0.5, "capacity": 10}),
    "M/lognormal/100+M at 95": ("abandoned", {"rate": 95, "servers": 100, "cv": 1, "patience": 2}),
    "M/lognormal/10 at 8, cv 1": ("quantile(wait, 0.95)", {"rate": 8, "servers": 10, "cv": 1}),
}


def queue(rate, servers, cv=None, capacity=None, patience=None):
    service = LogNormal(1, cv) if cv else Exponential(1)
    return Queue(Exponential(rate=rate), service, servers, capacity, patience and Exponential(patience))
