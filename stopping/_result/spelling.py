"""Numbers with as many digits as are known, and names that are safe to print."""

from __future__ import annotations

import math
import unicodedata
from decimal import ROUND_HALF_EVEN, Context, Decimal

MOST_DIGITS = 16
_DECIMALS = Context(prec=2 * MOST_DIGITS, rounding=ROUND_HALF_EVEN, traps=[])


def to_precision(numbers: tuple[float, ...], error: float) -> list[str]:
    """Spell numbers alike, down to the second significant digit of their error."""
    if not 0 < error < math.inf:
        return [rounded(each, 4 if error else 10) for each in numbers]
    size = max([error, *(abs(each) for each in numbers if math.isfinite(each))])
    first = Decimal(size).adjusted()
    last = max(Decimal(f"{error:.1e}").adjusted() - 1, first - MOST_DIGITS + 1)
    power = 0 if -4 <= first < 12 else first

    def spell(number: float) -> str:
        if not math.isfinite(number):
            return rounded(number)
        kept = _DECIMALS.quantize(Decimal(number), Decimal(f"1e{last}"))
        return f"{_DECIMALS.scaleb(kept, -power):zf}" + (f"e{power:+03}" if power else "")

    return [spell(each) for each in numbers]


def rounded(number: float, digits: int = 2) -> str:
    """To so many significant digits, with an exponent only if it is very large or small."""
    if math.isnan(number):
        return "n/a"
    short = f"{number:z.{digits}g}"
    return f"{float(short):,.0f}" if "e+" in short and abs(number) < 1e12 else short


def rounded_up(count: float) -> str:
    """To two significant digits, so that what is needed never reads as what there is."""
    step = 10 ** max(len(str(whole := math.ceil(count))) - 2, 0)
    return rounded(-(-whole // step) * step)


def percent(part: float, whole: float) -> str:
    """Nothing, where a percentage would say nothing: of a value near zero, or a minute one."""
    share = 100 * part / abs(whole) if whole else math.inf
    return f"{rounded(share)}%" if 1e-3 <= share < 1e3 else ""


def printable(text: str) -> str:
    """Spell out control characters, which could otherwise move the cursor or reorder a line."""
    return "".join(
        each if each.isprintable() or unicodedata.category(each) == "Zs" else repr(each)[1:-1]
        for each in text
    )


def cell_width(text: str) -> int:
    """How many columns of a terminal the text takes."""
    spacing = [each for each in text if not unicodedata.combining(each)]
    return len(spacing) + sum(unicodedata.east_asian_width(each) in "WF" for each in spacing)
