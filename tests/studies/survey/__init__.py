"""Coverage on models drawn at random: ``python -m tests.studies.survey --help``.

To add a family, write a function from a generator to a `Model` in any module of this folder, and
mark it with `family`. Each run asks for one metric at one of three targets, with the default
options. Keep a run to some tens of milliseconds, by leaving out what would be dearer.
"""

from .model import Model, family

__all__ = ["Model", "family"]


def main():
    from .report import survey

    return survey()
