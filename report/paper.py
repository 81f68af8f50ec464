"""Matplotlib figures in the project's style, and their files. It needs no display, and no pyplot."""

import warnings
from collections.abc import Generator, Iterable
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from . import palette
from .files import write_whole

_STYLE: dict[str, Any] = {
    # A name such as "$x$" is text, not a formula.
    "text.parse_math": False,
    "font.size": 9.5,
    "text.color": palette.INK,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.edgecolor": palette.GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": palette.PALE,
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "savefig.dpi": 150,
    "pdf.fonttype": 42,
    "svg.hashsalt": "cachefleet",
}
# Without dates, the same figure gives the same bytes.
_METADATA = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def styled() -> Generator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@contextmanager
def sheet(stem: Path, formats: Iterable[str], size: tuple[float, float] = (6.4, 4.0)) -> Generator[Figure]:
    """A figure, `size` inches large, to draw on. It is then saved as ``stem.png``, ``stem.svg`` and so on.

    Formulas are off, so a logarithmic axis needs a plain formatter.
    """
    with styled():
        figure = Figure(figsize=size, layout="constrained")
        yield figure
        for suffix in formats:
            content = BytesIO()
            figure.savefig(content, format=suffix, metadata=_METADATA.get(suffix))
            write_whole(stem.with_name(f"{stem.name}.{suffix}"), content.getvalue())


def tick(value: float, _position: object = None) -> str:
    """A label for an axis."""
    for size, prefix in ((1e9, "G"), (1e6, "M")):
        if size <= abs(value) < 1000 * size:
            return f"{value / size:.6g}{prefix}"
    return f"{value:,.6g}"
