"""A message as one line of text."""

from typing import Any

from msgspec import json

from ..runtime.log.entries import Entry
from .wording import legible

_LONGEST_VALUE = 60
_MOST_NAMED = 12


def line(entry: Entry) -> str:
    """Tick, sender, receivers, kind, fields, size, and what went wrong. What is long is cut short."""
    text = (
        f"{entry['tick']:>6}  {entry['from']} -> {_names(entry['to'])}  {entry['kind']}"
        f"{''.join([f' {name}={_value(value)}' for name, value in entry['fields'].items()])}"
    )
    if "also" in entry:
        text += f" (and {len(entry['also'])} more reported)"
    if "item" in entry:
        text += f"  item {entry['item']}"
    text += f"  {entry['bytes']} B"
    if entry["lost"]:
        text += f"  lost: {_names(entry['lost'])}"
    if "arrived" in entry:
        arrivals = zip(entry["delivered"], entry["arrived"], strict=True)
        text += (
            f"  late: {_names([f'{node}@{tick}' for node, tick in arrivals if tick != entry['tick'] + 1])}"
        )
    return text if text.isprintable() else legible(text)


def _names(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        return f"{','.join(names[:_MOST_NAMED])} and {len(names) - _MOST_NAMED} more"
    return ",".join(names) or "nobody"


def _value(value: Any) -> str:
    kind = value.__class__
    if kind is int:
        return str(value)
    if kind is float:
        return f"{value:g}"
    text = json.encode(value).decode()
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."
