"""Tables for a notebook: as HTML, and as pandas data frames."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import import_module
from typing import Any

MOST_ROWS = 30
_MOST_LINES = 5
_LONGEST_CELL = 200

_LEADING = (
    "total",
    "ratio",
    "gap",
    "reference_total",
    "lower_bound",
    "copies",
    "availability",
    "fresh",
    "hit_ratio",
    "latency_p99",
    "longest_outage",
    "mse",
    "energy",
    "timeliness",
    "transmissions",
    "joules",
    "lifetime_days",
)


def data_frame(data: Any, columns: Sequence[str] | None = None) -> Any:
    try:
        pandas = import_module("pandas")
    except ImportError:
        raise ImportError("to_pandas() needs pandas: pip install pandas", name="pandas") from None
    return pandas.DataFrame(data, columns=columns)


def leading(rows: Sequence[Mapping[str, object]]) -> list[str]:
    """The measures that are worth a glance, of those that any of these rows has."""
    names = [name for name in _LEADING if any(row.get(name) is not None for row in rows)]
    return names + ["over_budget_ticks"] * any(row.get("over_budget_ticks") for row in rows)


def html_table(
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    count: int = 0,
    lines: Sequence[str] = (),
) -> str:
    """A table of at most `MOST_ROWS` of `count` rows, below a title and a few lines."""
    said = [*lines[:_MOST_LINES], *[f"And {len(lines) - _MOST_LINES:,} more."] * (len(lines) > _MOST_LINES)]
    body = "".join(f"<tr>{_each('td', row)}</tr>" for row in rows)
    rest = [f"{count - MOST_ROWS:,} more rows are in to_pandas()."] * (count > MOST_ROWS)
    table = f"<table><thead><tr>{_each('th', header)}</tr></thead><tbody>{body}</tbody></table>"
    # The two classes keep MathJax from reading a name such as "$x$" as a formula.
    opening = '<div class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}{_each('b', [title])}{_each('p', said)}{table}{_each('p', rest)}</div>"


def _each(tag: str, values: Iterable[object]) -> str:
    return "".join(f"<{tag}>{escape(text(value))}</{tag}>" for value in values)


def text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"
    whole = "" if value is None else f"{value:,}" if type(value) is int else str(value)
    return whole if len(whole) <= _LONGEST_CELL else f"{whole[: _LONGEST_CELL - 1]}…"
