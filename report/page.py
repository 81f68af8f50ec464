"""A report as one HTML file. The verdict and the tables are plain HTML; scripts draw the maps and charts."""

import html
import re
from base64 import b64encode
from collections import Counter
from collections.abc import Iterable, Sequence
from hashlib import sha256
from pathlib import Path
from string import Template

from .. import __version__
from ..fleet.sweep.records import Sweep
from . import means, payload
from .model import Report, Table
from .verdict import Tile
from .violation import Illustration
from .wording import legible

_MOST_MEANS = 2000
_BESIDE_THE_FIGURE = re.compile(r"^.* → |(?<=\d) (of .*|[a-z]+)$")
_SCRIPTS = ("elements.js", "charts.js", "scene.js", "map.js", "card.js", "page.js")


def render(report: Report, violation: Illustration | None = None) -> str:
    script = '"use strict";\n' + "\n".join(map(_asset, _SCRIPTS))
    verdict = report.verdict
    return _document(
        "page.html",
        script=script,
        data=payload.encode(report),
        title=_text(report.title),
        about=_text(report.about),
        headline=_text(verdict.headline),
        aside=_text(verdict.aside),
        happened=_list("happened", verdict.happened),
        noticed="\n".join(map(_tile, verdict.noticed)),
        tiles="\n".join(map(_tile, verdict.tiles)),
        violations=_list("violations", verdict.violations),
        diagram=_diagram(violation) if violation else "",
        notes=_list("notes", verdict.notes),
        ranking="\n".join(map(_table, report.ranking)),
        layout=_text(report.network.layout.note),
        tables="\n".join(map(_table, report.tables)),
        scenario="\n".join(map(_text, report.scenario.splitlines())),
    )


def render_sweep(sweep: Sweep, plots: Iterable[Path]) -> str:
    """A sweep's means, under its plots, which are PNG files."""
    endings = Counter(run.status for run in sweep.runs)
    images = ((path.stem, b64encode(path.read_bytes()).decode()) for path in plots)
    return _document(
        "sweep.html",
        title=_text(means.title(sweep)),
        varied=_table(means.varied(sweep)),
        about=" · ".join(
            [f"{sweep.planned:,} runs planned", *(f"{n:,} {how}" for how, n in endings.items())]
        ),
        plots="\n".join(
            f'<div class="box"><img alt="{name}" src="data:image/png;base64,{data}"></div>'
            for name, data in images
        ),
        tables="\n".join(map(_table, means.tables(sweep, _MOST_MEANS))),
        remark=means.remark(sweep, _MOST_MEANS),
    )


def _document(body: str, **parts: str) -> str:
    style = _asset("page.css")
    # The browser itself refuses any request, and any script but the page's own.
    policy = f"default-src 'none'; img-src data:; style-src {_digest(style)}"
    if "script" in parts:
        policy += f"; script-src {_digest(parts['script'])}"
    template = Template(_asset("head.html") + _asset(body))
    return template.substitute(parts, policy=policy, style=style, version=__version__)


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _digest(source: str) -> str:
    return f"'sha256-{b64encode(sha256(source.encode()).digest()).decode()}'"


def _text(text: str) -> str:
    return html.escape(legible(text), quote=False)


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{_text(text)}</{tag}>" for text in texts)


def _tile(tile: Tile) -> str:
    meter = "" if tile.filled is None else f'<progress value="{tile.filled:.4f}"></progress>'
    figure = _BESIDE_THE_FIGURE.sub(r"<small>\g<0></small>", _text(tile.value))
    parts = f"{_each('h3', [tile.label])}<strong>{figure}</strong>{meter}{_each('p', [tile.detail])}"
    return f'<div class="tile {tile.tone}">{parts}</div>'


def _diagram(violation: Illustration) -> str:
    parts = f"{_each('h3', [violation.title])}<div>{violation.svg}</div>{_each('p', [violation.remark])}"
    return f'<section id="diagram" class="box">{parts}</section>'


def _list(name: str, lines: Sequence[str]) -> str:
    return f'<ul id="{name}">{_each("li", lines)}</ul>' if lines else ""


def _table(table: Table) -> str:
    head = f"<thead><tr>{_each('th', table.header)}</tr></thead>" if table.header else ""
    rows = "\n".join(f"<tr>{_each('th', row[:1])}{_each('td', row[1:])}</tr>" for row in table.rows)
    remark = f'<p class="aside">{_text(table.remark)}</p>' if table.remark else ""
    grid = f"<table>{head}<tbody>{rows}</tbody></table>"
    return f'<div class="box">{_each("h3", [table.title])}{grid}{remark}</div>'
