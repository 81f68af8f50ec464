"""Figures and names as people read them."""

import math
import re

NONE = "-"
TIME_UNITS = (("days", 86_400), ("hours", 3_600), ("minutes", 60), ("seconds", 1))
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def number(value: float | None) -> str:
    """A figure, to about the digits that matter."""
    if value is None or not math.isfinite(value):
        return NONE
    return f"{value:,.0f}" if 10_000 <= abs(value) < 1e15 else f"{value:z,.5g}"


def percent(fraction: float | None) -> str:
    return NONE if fraction is None else f"{fraction:z,.1%}"


def share(fraction: float | None) -> str:
    """As `percent`, but only all is 100%, and only none is 0%."""
    if fraction in (0, 1):
        return f"{fraction:.0%}"
    if fraction is not None and not 0.001 <= fraction <= 0.999:
        return "over 99.9%" if fraction > 0.5 else "under 0.1%"
    return percent(fraction)


def joules(energy: float) -> str:
    """With the prefix that suits."""
    unit, size = next((pair for pair in (("J", 1), ("mJ", 1e-3)) if energy >= pair[1]), ("uJ", 1e-6))
    return f"{number(energy / size)} {unit}"


def duration(seconds: float) -> str:
    """In the largest unit of which there are at least two."""
    unit, size = next((pair for pair in TIME_UNITS if seconds >= 2 * pair[1]), TIME_UNITS[-1])
    return f"{number(float(f'{seconds / size:.4g}'))} {unit}"


def times(ratio: float | None) -> str:
    return NONE if ratio is None else f"{ratio:,.3f}×"


def legible(text: str) -> str:
    """The text, with what is invisible, turns the writing round or has no place in XML spelt out."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def brief(text: str, length: int = 28) -> str:
    """As `legible`, and short enough for a label."""
    text = legible(text)
    return text if len(text) <= length else f"{text[: length - 1]}…"
