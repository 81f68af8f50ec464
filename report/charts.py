"""Charts as data. The page draws them with `charts.js`, and the export with matplotlib."""

from collections.abc import Sequence
from typing import Literal

from msgspec import Struct


class Series(Struct):
    """A `y` of None is a gap. A `step` holds each value until the next, and a `rug` only marks each `x`.

    A `stack` is a column from each `x`, on top of the stacks before it.
    """

    label: str
    x: Sequence[float]
    y: Sequence[float | None]
    colour: str
    style: Literal["line", "step", "dots", "rug", "stack"] = "line"
    marker: str | None = None
    """One of `palette.MARKERS`."""
    width: float = 0
    """Of a stack's columns."""


class Level(Struct):
    """A value to measure against, drawn as a dashed line."""

    label: str
    value: float
    colour: str


class Mark(Struct):
    """A fault, and where on the x axis it came."""

    label: str
    x: float


class Plot(Struct, tag=True, kw_only=True):
    """Series over two axes."""

    name: str
    """The stem of its file."""
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    levels: Sequence[Level] = ()
    marks: Sequence[Mark] = ()
    y_scale: Literal["from zero", "fitted", "log"] = "from zero"
    x_scale: Literal["whole", "fitted", "log"] = "whole"
    slider: Literal["at", "tick"] | None = None
    """The field of the slider's frames that its x axis shows, if any."""
    wide: bool = False


class Bar(Struct):
    label: str
    value: float
    text: str
    """The value as it is written beside the bar."""
    colour: str


class Bars(Struct, tag=True, kw_only=True):
    """Amounts side by side."""

    name: str
    title: str
    x_label: str
    bars: Sequence[Bar]
    levels: Sequence[Level] = ()


Chart = Plot | Bars


def spans_decades(values: Sequence[float | None]) -> bool:
    """Whether the values are all positive, and so far apart that only a logarithmic axis shows them all."""
    known = [value for value in values if value is not None]
    return bool(known) and 0 < 12 * min(known) < max(known)
