"""``results.csv`` and ``summary.csv``."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...topologies.export import cell
from ...topologies.writing import append_whole, write_whole
from .measures import MEASURES
from .records import Estimate, Run, Sweep, Value
from .store import RESULTS, SUMMARY


def write_tables(folder: Path, sweep: Sweep) -> None:
    """Write both tables anew."""
    keys = list(sweep.varied)
    header = [*keys, "seed", "method", "status", *MEASURES, "digest", "message"]
    write_whole(folder / RESULTS, _text([header, *map(_row, sweep.runs)]))

    columns = [(name, part) for name in sweep.averaged for part in Estimate.model_fields]
    rows: list[Sequence[Value]] = [[*keys, "method", "runs", "left_out", *map("_".join, columns)]]
    for group in sweep.summary:
        figures = (getattr(group.measures.get(name), part, None) for name, part in columns)
        rows.append([*group.case.values(), group.method, group.runs, group.left_out, *figures])
    write_whole(folder / SUMMARY, _text(rows))


def append_result(folder: Path, run: Run) -> None:
    append_whole(folder / RESULTS, _text([_row(run)]))


def _row(run: Run) -> list[Value]:
    figures = map(run.figures.get, MEASURES)
    return [*run.case.values(), run.seed, run.method, run.status, *figures, run.digest, run.message]


def _text(rows: Iterable[Sequence[Value]]) -> bytes:
    """No cell is a formula, nor is any part of one where a spreadsheet splits at semicolons or tabs."""
    out = io.StringIO()
    csv.writer(out).writerows(
        [_inert(each) if isinstance(each, str) else each for each in row] for row in rows
    )
    return out.getvalue().encode()


def _inert(text: str) -> str:
    for separator in ";\t":
        text = separator.join(
            part if at == 0 else cell(part) for at, part in enumerate(text.split(separator))
        )
    return cell(text)
