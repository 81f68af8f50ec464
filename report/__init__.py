"""Show a saved run, comparison or sweep, as one HTML page or as figures for a paper.

    from cachefleet import fleet, report

    fleet.run("scenario.toml", out="saved")
    report.write_page("saved")
    report.write_figures("saved", formats=["pdf"])

What is heavy is imported on use, because the command line imports this package.
"""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ..runtime.activity import doing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..fleet import Comparison, Result, Sweep

__all__ = ["draw", "write_figures", "write_page"]


def draw(
    what: "Result | Comparison | Sweep", *, item: str | None = None, measure: str | None = None
) -> "Figure":
    """A result's placement, those of a comparison side by side, or a sweep's means.

    The figure shows itself in a notebook, and has `savefig`. A map shows all items, or just `item`. A sweep
    shows `measure`, by default the first that it plots. Raises `InputError` for an unknown item or measure.
    """
    from . import drawing

    return drawing.draw(what, item, measure)


@doing("drawing the page")
def write_page(folder: str | PathLike[str]) -> Path:
    """Write ``report.html`` into a folder that `out` saved, and return its path.

    Raises `InputError` if the folder holds nothing saved, is damaged, or cannot be written.
    """
    from ..fleet.saved import PAGE
    from . import contents, files, page

    folder = Path(folder)
    if (sweep := contents.sweep_in(folder)) is None:
        text = page.render(contents.read(folder), contents.violation_in(folder))
    else:
        from tempfile import TemporaryDirectory

        from .sweep_plots import plot_sweep

        with TemporaryDirectory(prefix="cachefleet-") as plots:
            text = page.render_sweep(sweep, plot_sweep(sweep, plots))
    files.write_whole(folder / PAGE, text.encode())
    return folder / PAGE


@doing("drawing the figures")
def write_figures(folder: str | PathLike[str], *, formats: Iterable[str] = ("png",)) -> list[Path]:
    """Write the page's maps and charts into the folder's ``figures``, and return their paths.

    `formats` are any of "png", "svg" and "pdf". Raises `InputError` for another, and as `write_page` does.
    """
    from . import contents, export, files, sweep_plots

    folder, chosen = Path(folder), files.formats(formats)
    if (sweep := contents.sweep_in(folder)) is not None:
        return sweep_plots.plot_sweep(sweep, folder / "figures", chosen)
    return export.write(contents.read(folder), folder / "figures", chosen)
