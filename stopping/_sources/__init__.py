"""Stage 1: users' functions, streams and files, turned into blocks of rows."""

from .functions import Replications, Stratified, Tours
from .stream import Stream

__all__ = ["Replications", "Stratified", "Stream", "Tours"]
