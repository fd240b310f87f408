"""Sources that run an existing SimPy, Ciw or salabim model, without editing it."""

from ._ciw import CiwModel
from ._salabim import SalabimModel
from ._simpy import SimPyModel

__all__ = ["CiwModel", "SalabimModel", "SimPyModel"]
