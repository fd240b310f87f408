"""Durations and timestamps, in seconds."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

SECONDS = {
    unit: seconds
    for seconds, units in (
        (1e-9, "ns"),
        (1e-6, "us µs μs"),
        (1e-3, "ms"),
        (1.0, "s sec secs second seconds"),
        (60.0, "m min mins minute minutes"),
        (3600.0, "h hr hrs hour hours"),
        (86400.0, "d day days"),
    )
    for unit in units.split()
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:(?P<days>-?\d{1,6}) days?,? )?(?P<sign>[-+])?(?P<first>\d{1,9}):(?P<second>[0-5]\d)"
    r"(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d+)?(?: ?(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE,
)
_PART = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-zµμ]+) ?")
_ISO_DURATION = re.compile(r"P(\d+D)?T([\d.HMS]+)")
_DATE = re.compile(
    r"(?P<a>\d{4}|\d\d?|[a-z]{3,9})(?P<mark>[-/. ])(?P<b>\d\d?|[a-z]{3,9}),?"
    r"(?P=mark)(?P<c>\d{4}|\d\d?)"
    r"(?:(?:T|,? +)(?P<time>\d\d?:[\d:.,]+(?: ?[ap]m)?) ?(?:Z|UTC|GMT|(?P<zone>[-+]\d\d:?\d\d))?)?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(?<![\d/-])(\d\d?)[-/](\d\d?)[-/](?:\d{4}|\d\d)(?!\d)")


def duration(cell: str, *, hours_first: bool = False) -> float:
    """Of "1:30:00", "2 days 01:00:00", "1h 30m" or "PT90M", or a time of day from midnight.

    "1:30" is minutes and seconds, unless `hours_first`.
    """
    if match := _CLOCK.fullmatch(cell):
        first, second, half = int(match["first"]), int(match["second"]), match["half"]
        if half:
            first = first % 12 + 12 * (half.lower() == "p")
        seconds = 60.0 * first + second
        if match["third"] or half or (hours_first and not match["fraction"]):
            seconds = 60 * seconds + int(match["third"] or 0)
        seconds += float((match["fraction"] or "0").replace(",", "."))
        return 86400 * int(match["days"] or 0) + (-seconds if match["sign"] == "-" else seconds)
    if match := _ISO_DURATION.fullmatch(cell):
        cell = "".join(match.groups("")).lower()
    parts = _PART.findall(cell) if len(cell) < 99 else []
    if not parts or _PART.sub("", cell) or any(unit not in SECONDS for _, unit in parts):
        raise ValueError("which is not a duration such as 1:30:00")
    return sum(float(number.replace(",", ".")) * SECONDS[unit] for number, unit in parts)


def has_two_fields(cell: str) -> bool:
    """Whether it may be hours and minutes, or minutes and seconds."""
    match = _CLOCK.fullmatch(cell)
    return match is not None and not (match["third"] or match["half"] or match["fraction"])


def is_time_of_day(cell: str) -> bool:
    match = _CLOCK.fullmatch(cell)
    return match is not None and not (match["days"] or match["sign"]) and int(match["first"]) < 24


def timestamp(cell: str, *, day_first: bool = False) -> float:
    """Since 1970. A time with no zone is taken as UTC, so that every day is as long."""
    try:
        if cell[4:5] == "-" == cell[7:8]:
            moment = datetime.fromisoformat(cell)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except ValueError:
        pass
    try:
        if not (match := _DATE.fullmatch(cell)):
            raise ValueError
        moment = datetime(*_date(match, day_first), tzinfo=UTC)
        seconds = duration(match["time"], hours_first=True) if match["time"] else 0
    except ValueError:
        raise ValueError("which is not a date such as 2026-01-31 09:30:00") from None
    if zone := match["zone"]:
        moment -= timedelta(hours=int(zone[:3]), minutes=int(zone[0] + zone[-2:]))
    return moment.timestamp() + seconds


def _date(match: re.Match[str], day_first: bool) -> tuple[int, int, int]:
    a, b, c = match.group("a", "b", "c")
    if match["mark"] == " " and (a + b).isdigit():
        raise ValueError
    if len(a) == 4 and a.isdigit():
        year, month, day = a, b, c
    elif len(c) == 1:
        raise ValueError
    elif b.isalpha() or (a.isdigit() and (day_first or match["mark"] == ".")):
        year, month, day = c, b, a
    else:
        year, month, day = c, a, b
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    return int(year) + 2000 * (len(year) == 2), number, int(day)


def has_open_order(cell: str) -> bool:
    """Whether a date's form leaves it to its numbers to tell the day from the month."""
    return bool(_NUMERIC_DATE.match(cell))


def is_day_first(texts: Iterable[str]) -> bool:
    """By the first date that tells. If there is only one date, differences do not depend on it."""
    dates: dict[tuple[str, str], None] = {}
    for text in texts:
        dates |= dict.fromkeys(_NUMERIC_DATE.findall(text))
        for first, second in dates:
            if max(int(first), int(second)) > 12:
                return int(first) > 12
    if len(dates) > 1:
        raise ValueError(
            f"no date tells whether {'/'.join(list(dates)[-1])} has the day or the month first; "
            "write the dates year first, as in 2026-01-31"
        )
    return False
