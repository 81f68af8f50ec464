"""A report's charts and maps, as files for a paper."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from . import maps, palette
from .charts import Bars, Chart, Plot, Series
from .model import Report, View
from .paper import sheet, tick

_MOST_CHOICES = 3
"""Of the series that the page offers for a freshness run."""


def write(report: Report, folder: Path, formats: Sequence[str]) -> list[Path]:
    stems = [_chart(chart, folder, formats) for chart in report.charts]
    for view in report.views:
        own = folder / quote(view.name.replace(":", "-"), safe="") if len(report.views) > 1 else folder
        stems += _view(report, view, own, formats)
    return [stem.with_name(f"{stem.name}.{suffix}") for stem in stems for suffix in formats]


def _view(report: Report, view: View, folder: Path, formats: Sequence[str]) -> Iterator[Path]:
    panels = [panel for panel in (view.panel, view.reference) if panel is not None]
    height = 1.2 + 4.4 * maps.shape(report.network)
    with sheet(folder / "network", formats, (5.0 * len(panels), height)) as figure:
        maps.draw_panels(figure, report.network, panels)
    yield folder / "network"
    if view.heat is not None:
        with sheet(folder / view.heat.name, formats, (6.0, height - 0.5)) as figure:
            maps.draw_heat(figure, report.network, panels[0].scene, view.heat)
        yield folder / view.heat.name
    chosen = list(view.choice.options.values())[:_MOST_CHOICES] if view.choice else []
    for charts in (view.service, view.charts, *chosen):
        yield from (_chart(chart, folder, formats) for chart in charts)


def _chart(chart: Chart, folder: Path, formats: Sequence[str]) -> Path:
    with sheet(folder / chart.name, formats) as figure:
        axes = figure.add_subplot(title=chart.title, xlabel=chart.x_label)
        if isinstance(chart, Bars):
            _bars(axes, chart)
        else:
            _plot(axes, chart)
        for level in chart.levels:
            line = axes.axvline if isinstance(chart, Bars) else axes.axhline
            line(level.value, color=level.colour, linestyle="--", linewidth=1.2, label=level.label)
        if axes.get_legend_handles_labels()[1]:
            figure.legend(loc="outside lower center", ncols=3)
    return folder / chart.name


def _bars(axes: Axes, chart: Bars) -> None:
    rows = range(len(chart.bars))
    drawn = axes.barh(rows, [bar.value for bar in chart.bars], color=[bar.colour for bar in chart.bars])
    axes.bar_label(drawn, [bar.text for bar in chart.bars], padding=4)
    axes.set_yticks(rows, [bar.label for bar in chart.bars])
    axes.invert_yaxis()
    axes.margins(x=0.15)
    axes.grid(visible=False, axis="y")
    axes.xaxis.set_major_formatter(FuncFormatter(tick))


def _plot(axes: Axes, chart: Plot) -> None:
    floor = np.zeros(1)
    for series in chart.series:
        if series.style == "stack":
            top, edges = floor + np.array(series.y, dtype=float), [*series.x, series.x[-1] + series.width]
            base = np.broadcast_to(floor, top.shape)
            axes.stairs(top, edges, baseline=base, fill=True, color=series.colour, label=series.label)
            floor = top
        else:
            _series(axes, series)
    for at, mark in enumerate(chart.marks):
        axes.axvline(mark.x, color=palette.FAULT, linestyle=":", label="" if at else "Fault")
    axes.set_ylabel(chart.y_label)
    scales = ((axes.xaxis, axes.set_xscale, chart.x_scale), (axes.yaxis, axes.set_yscale, chart.y_scale))
    for axis, rescale, scale in scales:
        if scale == "log":
            rescale("log")
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_minor_formatter(NullFormatter())
        elif scale == "whole":
            axis.set_major_locator(MaxNLocator(integer=True))
        axis.set_major_formatter(FuncFormatter(tick))
    if chart.y_scale == "from zero":
        axes.axhline(0, linewidth=0)


def _series(axes: Axes, series: Series) -> None:
    if series.style == "rug":
        floor, edge = np.full(len(series.x), 0.02), axes.get_xaxis_transform()
        axes.plot(series.x, floor, "|", color=series.colour, transform=edge, label=series.label)
        return
    axes.plot(
        series.x,
        np.array(series.y, dtype=float),
        color=series.colour,
        label=series.label,
        marker=series.marker or "",
        markersize=8 if len(series.x) == 1 else 3.5,
        linewidth=0 if series.style == "dots" else 1.4,
        drawstyle="steps-post" if series.style == "step" else "default",
    )
