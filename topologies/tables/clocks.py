"""Local time repeats an hour when the clocks go back. The rows' order shows which pass a stamp is from."""

import functools
import zoneinfo
from collections.abc import Callable, Iterable
from datetime import UTC, datetime

import numpy as np

from ..topology import Floats, Ints

_HOUR = 3600
_NIGHTS = (((4, 1), (4, 7)), ((10, 24), (11, 7)))
"""When summer time ends in most places, which is known without a database of zones."""
_HOURS = (23, 0, 1, 2, 3)


def unfold(stamps: Floats, series: Iterable[Ints], note: Callable[[str], None]) -> Floats:
    """Local stamps as elapsed time: from the second pass of a repeated hour on, they are an hour later.

    `series` are the rows of each sensor, in the file's order.
    """
    # Some exports have the newest row first.
    ordered = [rows[::-1] if np.sign(np.diff(stamps[rows])).sum() < -1 else rows for rows in series]
    turns: dict[float, dict[int, int]] = {}
    for number, rows in enumerate(ordered):
        for hour, at in _turns(stamps[rows]):
            turns.setdefault(hour, {}).setdefault(number, at)
    unfolded = stamps.copy()
    for hour, turn_of in sorted(turns.items()):
        inside = (stamps >= hour) & (stamps < hour + _HOUR)
        later = stamps >= hour + _HOUR
        for number, at in turn_of.items():
            before, after = np.split(ordered[number], [at])
            later[before] &= stamps[before] > hour + _HOUR
            later[after] |= inside[after]
        # A sensor that shows no turn of its own follows the others, if its rows lie among theirs.
        first, second = (np.flatnonzero(inside & each) for each in (~later, later))
        turned = np.concatenate([ordered[number] for number in turn_of])
        if np.intersect1d(first, turned).max(initial=-1) < second.min():
            among = np.arange(second.min(), turned.max() + 1)
            later[among] |= inside[among]
        unfolded[later] += _HOUR
        note(
            f"the clocks went back on {datetime.fromtimestamp(hour, UTC):%Y-%m-%d}: kept both passes of the "
            "repeated hour, and took the later stamps as an hour later"
        )
    return unfolded


def _turns(stamps: Floats) -> list[tuple[float, int]]:
    """The start of each repeated hour, with the first row of its second pass."""
    steps = np.diff(stamps)
    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else _HOUR
    hours = stamps // _HOUR * _HOUR
    # With an hour added, the step back is an ordinary step, or at least no long one.
    # A meter stamps the end of each interval, so its first pass ends on the full hour.
    within = (stamps[:-1] <= hours[1:] + _HOUR) & (steps > -_HOUR)
    fitting = (steps <= 0) & within & (steps + _HOUR <= max(1.5 * usual, _HOUR / 2))
    turns: list[tuple[float, int]] = []
    for at in np.flatnonzero(fitting & (abs(hours[1:]) < 1e10)).tolist():
        moment = datetime.fromtimestamp(hours[at + 1], UTC)
        in_season = any(start <= (moment.month, moment.day) <= end for start, end in _NIGHTS)
        weekend = moment.weekday() == 5 + (moment.hour < 23)
        # One stamp twice is most often a row twice, and one row that is late is followed by the next in line.
        repeat = steps[at] == 0 and usual > 1.5 * _HOUR
        resumes = at + 2 < len(stamps) and 0 < stamps[at + 2] - stamps[at] <= 1.5 * usual < steps[at + 1] / 2
        likely = in_season and moment.hour in _HOURS and (weekend or steps[at] < 0)
        if not repeat and not resumes and (likely or _some_zone_repeats(moment)):
            turns.append((float(hours[at + 1]), at + 1))
    return turns


@functools.lru_cache(maxsize=1 << 16)
def _some_zone_repeats(hour: datetime) -> bool:
    if 4 < hour.hour < 21:
        return False
    first, second = (hour.replace(tzinfo=None, fold=fold) for fold in (0, 1))
    offsets = ((zone.utcoffset(first), zone.utcoffset(second)) for zone in _zones())
    return any(a is not None and b is not None and (a - b).total_seconds() == _HOUR for a, b in offsets)


@functools.cache
def _zones() -> list[zoneinfo.ZoneInfo]:
    """Empty on a system without the database."""
    return [zoneinfo.ZoneInfo(name) for name in zoneinfo.available_timezones()]
