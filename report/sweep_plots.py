"""A sweep's means and intervals: a figure for each measure, a line or a bar for each method."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..fleet.sweep.keys import LABEL
from ..fleet.sweep.measures import OF_SERVICE, PLOTTABLE, RATIO
from ..fleet.sweep.records import Estimate, Group, Sweep, Value
from . import files, palette
from .files import FORMATS
from .means import telling
from .paper import sheet, tick

_PANELS_A_FIGURE = 9
_MOST_FIGURES = 10
"""For one measure. The tables hold whatever lies beyond."""
_MOST_TICKS = 12
_LOG_SPAN = 20
_OURS = re.compile(rf"({'|'.join(PLOTTABLE)})(-\d+)?\.({'|'.join(FORMATS)})")
_SHARES = ("availability", "fresh", "hit_ratio")
_LABELS = {
    "availability": "availability (share of reads answered)",
    "fresh": "share of answers that were fresh",
    "longest_outage": "longest outage (ticks)",
    "max_staleness": "worst staleness (ticks)",
    "latency_median": "median latency (ticks)",
    "latency_p99": "latency, 99 in 100 (ticks)",
    "latency_max": "longest latency (ticks)",
}

Panel = tuple[str, list[Group]]


def plot_sweep(sweep: Sweep, folder: str | PathLike[str], formats: Iterable[str] = ("png",)) -> list[Path]:
    """Draw each measure in `sweep.plot` as ``folder/MEASURE.png``, in place of any earlier such figures.

    The varied key with the most values runs along the x axis, and the others make panels.
    """
    folder, formats = Path(folder), files.formats(formats)
    for earlier in (path for path in folder.glob("*") if _OURS.fullmatch(path.name)):
        earlier.unlink()

    along, panels = _arranged(sweep)
    written: list[Path] = []
    for measure in sweep.plot:
        for number, first in enumerate(range(0, len(panels), _PANELS_A_FIGURE)[:_MOST_FIGURES], 1):
            name = measure if number == 1 else f"{measure}-{number}"
            with sheet(folder / name, formats) as figure:
                _draw(figure, sweep, measure, along, panels[first : first + _PANELS_A_FIGURE])
            written += [folder / f"{name}.{suffix}" for suffix in formats]
    return written


def draw_measure(figure: Figure, sweep: Sweep, measure: str) -> None:
    """The first figure that `plot_sweep` would write for this measure."""
    along, panels = _arranged(sweep)
    _draw(figure, sweep, measure, along, panels[:_PANELS_A_FIGURE])


def _arranged(sweep: Sweep) -> tuple[list[str], list[Panel]]:
    """The keys along the x axis, and the panels."""

    def settings(keys: list[str]) -> int:
        return len({_setting(group, keys) for group in sweep.summary})

    along = max(sweep.axes, key=settings, default=list[str]())
    across = [key for axis in sweep.axes if axis is not along for key in telling(axis)]
    along = telling(along)
    grouped: dict[tuple[Value, ...], list[Group]] = {}
    for group in sweep.summary:
        grouped.setdefault(_setting(group, across), []).append(group)
    return along, [(_caption(across, setting), groups) for setting, groups in grouped.items()]


def _setting(group: Group, keys: Sequence[str]) -> tuple[Value, ...]:
    return tuple(group.case[key] for key in keys)


def _text(value: Value, longest: int = 40) -> str:
    text = "-" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= longest else f"{text[: longest - 1]}…"


def _caption(keys: Sequence[str], setting: Sequence[Value]) -> str:
    pairs = zip(keys, map(_text, setting), strict=True)
    return "\n".join(text if key == LABEL else f"{_text(key)} = {text}" for key, text in pairs)


def _draw(figure: Figure, sweep: Sweep, measure: str, along: list[str], panels: list[Panel]) -> None:
    methods = sweep.methods
    estimates = [each for _, groups in panels for group in groups if (each := group.measures.get(measure))]
    means = [each.mean for each in estimates]
    logarithmic = bool(means) and min(means) > 0 and max(means) > _LOG_SPAN * min(means)
    label = _LABELS.get(measure, measure.replace("_", " "))
    if measure == RATIO:
        label = f"total / {_text(sweep.reference)}"
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = -(-len(panels) // columns)
    width = 2.8 + 3.8 * columns
    figure.set_size_inches(width, 1.5 + 3.0 * rows)
    for at, (caption, groups) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, at + 1)
        axes.set_title(caption, fontweight="normal")
        if len({_setting(group, along) for group in groups}) > 1:
            _lines(axes, groups, measure, along, methods, logarithmic)
            axes.set_ylabel(label)
        else:
            _bars(axes, groups, measure, methods)
            axes.set_xlabel(label)
    if any(axes.get_ylabel() for axes in figure.axes):
        shown = [method for method in methods if any(_has(sweep, method, measure))]
        handles = [Line2D([], [], **_style(methods.index(method), method)) for method in shown]
        figure.legend(handles, list(map(_text, shown)), loc="outside right center")
    figure.suptitle(textwrap.fill(_text(sweep.title, 200), int(width * 11)), fontweight="bold")
    figure.supxlabel(_footnote(estimates, panels), fontsize=8, color=palette.GREY)


def _has(sweep: Sweep, method: str, measure: str) -> Iterable[bool]:
    return (group.method == method and measure in group.measures for group in sweep.summary)


def _footnote(estimates: list[Estimate], panels: list[Panel]) -> str:
    counts = sorted({each.n for each in estimates}) or [0]
    seeds = str(counts[0]) if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    text = f"Means over {seeds} seeds, with 95% Student-t intervals" if counts[-1] > 1 else "One seed"
    left_out = sum(group.left_out for _, groups in panels for group in groups)
    return f"{text}." + f" Runs left out: {left_out:,}." * (left_out > 0)


def _style(series: int, method: str) -> dict[str, Any]:
    """Fleets are solid, and solvers dashed."""
    return {
        "color": palette.colour(series),
        "marker": palette.marker(series),
        "markersize": 4.5,
        "linewidth": 1.4,
        "linestyle": "-" if method.startswith("run:") else "--",
    }


def _half(estimate: Estimate | None) -> float:
    return math.nan if estimate is None or estimate.high is None else estimate.high - estimate.mean


def _lines(
    axes: Axes, groups: list[Group], measure: str, along: list[str], methods: list[str], logarithmic: bool
) -> None:
    settings = list(dict.fromkeys(_setting(group, along) for group in groups))
    numbers = _numbers([setting[0] for setting in settings])
    places = dict(zip(settings, numbers or range(len(settings)), strict=True))
    for series, method in enumerate(methods):
        own = {places[_setting(g, along)]: g.measures.get(measure) for g in groups if g.method == method}
        xs = sorted(own)
        ys = [each.mean if (each := own[x]) else math.nan for x in xs]
        style: dict[str, Any] = _style(series, method) | ({} if numbers else {"linestyle": "none"})
        # Names have no order, so their points are not joined, and stand side by side.
        shift = 0 if numbers else (series - (len(methods) - 1) / 2) * 0.5 / len(methods)
        errors = [_half(own[x]) for x in xs]
        axes.errorbar([x + shift for x in xs], ys, yerr=errors, capsize=2.5, elinewidth=0.8, **style)

    if numbers and min(numbers) > 0 and max(numbers) > _LOG_SPAN * min(numbers):
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    ticks = sorted(settings, key=places.__getitem__)[:: -(-len(settings) // _MOST_TICKS)]
    names = ["\n".join(_text(value, 24) for value in setting[:3]) for setting in ticks]
    crowded = sum(max(map(len, name.split("\n"))) + 2 for name in names) > 48
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axes.set_xticks([places[setting] for setting in ticks], names, **slant)
    axes.set_xlabel("" if along == [LABEL] else ", ".join(map(_text, along[:3])))
    if measure in OF_SERVICE and not logarithmic:
        # With few seeds an interval reaches past what is possible, and would flatten the means.
        low, high = axes.get_ylim()
        margin = (high - low) / 50
        axes.set_ylim(max(low, -margin), min(high, 1 + margin) if measure in _SHARES else high)
    if logarithmic:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(tick))


def _numbers(values: list[Value]) -> list[float] | None:
    """The values as places on an axis, if they are distinct numbers or distinct percentages."""
    texts = list(map(str, values))
    shares = all(text.endswith("%") for text in texts)
    if not shares and any(isinstance(value, str | bool | None) for value in values):
        return None
    try:
        numbers = [float(text.removesuffix("%")) for text in texts]
    except ValueError:
        return None
    return numbers if len(set(numbers)) == len(numbers) and all(map(math.isfinite, numbers)) else None


def _bars(axes: Axes, groups: list[Group], measure: str, methods: list[str]) -> None:
    shown = [(group.method, each) for group in groups if (each := group.measures.get(measure))]
    for at, (method, each) in enumerate(shown):
        bars = axes.barh(
            at, each.mean, xerr=_half(each), color=palette.colour(methods.index(method)), capsize=3
        )
        axes.bar_label(bars, [tick(float(f"{each.mean:.4g}"))], padding=4)
    axes.set_yticks(range(len(shown)), [_text(method) for method, _ in shown])
    axes.invert_yaxis()
    axes.margins(x=0.18)
    axes.grid(visible=False, axis="y")
    axes.xaxis.set_major_formatter(FuncFormatter(tick))
