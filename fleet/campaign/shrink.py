"""Making a failing scenario small."""

from collections.abc import Callable, Iterator

from .draw import Keys


def shrink(keys: Keys, fails: Callable[[Keys], bool]) -> Keys:
    """A scenario that still fails, and stops failing on any one further simplification."""
    while simpler := next((candidate for candidate in _simpler(keys) if fails(candidate)), None):
        keys = simpler
    return keys


def _without(table: Keys, key: str) -> Keys:
    return {other: value for other, value in table.items() if other != key}


def _simpler(keys: Keys) -> Iterator[Keys]:
    faults, topology = keys["faults"], keys["topology"]
    events: list[Keys] = faults.get("events", [])
    yield from (_without(keys, table) for table in ("traffic", "radio") if table in keys)
    for key in faults:
        yield keys | {"faults": _without(faults, key)}
    if len(events) > 4:
        for half in (events[: len(events) // 2], events[len(events) // 2 :]):
            yield keys | {"faults": faults | {"events": half}}
    for at in range(len(events)):
        yield keys | {"faults": faults | {"events": events[:at] + events[at + 1 :]}}
    for key in ("nodes", "rows", "columns"):
        for size in (size for size in range(1, topology.get(key, 0)) if size < 16 or not size % 8):
            yield keys | {"topology": topology | {key: size}}
    for table, key in (
        ("topology", "weight"),
        ("topology", "weights"),
        *((name, key) for name in ("demand", "method") for key in keys.get(name, ())),
    ):
        if key in keys[table]:
            yield keys | {table: _without(keys[table], key)}
    for at, event in enumerate(events):
        if "after" not in event:
            calm = _without(_without(event, "tick"), "round") | {"after": "settled"}
            yield keys | {"faults": faults | {"events": [*events[:at], calm, *events[at + 1 :]]}}
