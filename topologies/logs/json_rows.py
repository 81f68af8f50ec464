"""Records in JSON: a list, JSON Lines, and the answers of ThingSpeak, Home Assistant and InfluxDB 1."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ..documents import objects, opens_json, parse_json_values
from ..errors import InputError, shown
from ..source import Source
from ..tables import Grid
from .influx import melted
from .rows import flattened, grid_of

_ENTITY = re.compile(r"[a-z_]+\.\w+")
_OF_A_STATE = {"state": ("state", "s"), "last_changed": ("last_changed", "last_updated", "lc", "lu")}


def matches(source: Source) -> bool:
    """Whether an object, or a list of them, opens."""
    return opens_json(source.head)


def read(source: Source) -> Grid:
    """A row for each record, and a column for each of their fields."""
    values = parse_json_values(source.text)
    document = values[0][1]
    if len(values) > 1:
        return grid_of(source, ((line, _fields(each)) for line, value in values for each in objects(value)))
    if isinstance(document, dict) and (series := _influx_series(document)):
        tags = {"_measurement", "_field"}
        return grid_of(source, enumerate(_influx_records(series, tags), 1), tags, unit="record")
    return grid_of(source, enumerate(_records(document, source), 1), unit="record")


def _records(document: Any, source: Source) -> Iterator[dict[str, str]]:
    if isinstance(document, dict):
        lists = {name: objects(each) for name, each in document.items() if isinstance(each, list)}
        lists = {name: each for name, each in lists.items() if each}
        if lists and all(map(_ENTITY.fullmatch, lists)):
            document = [[{"entity_id": name} | each[0], *each[1:]] for name, each in lists.items()]
        elif len(lists) > 1:
            raise InputError(
                f"this JSON has the lists {', '.join(map(shown, list(lists)[:5]))}; save one of them alone"
            )
        elif lists:
            _note_channel(document, source)
            (document,) = lists.values()
    entity = ""
    for record in objects(document):
        # Home Assistant may name the entity only in the first of its states.
        entity = str(record.get("entity_id", entity))
        state = {
            name: next((str(record[each]) for each in synonyms if each in record), "")
            for name, synonyms in _OF_A_STATE.items()
        }
        yield {"entity_id": entity} | state if entity and state["last_changed"] else _fields(record)


def _note_channel(document: dict[str, Any], source: Source) -> None:
    """ThingSpeak's fields keep the names that they have in its CSV."""
    for channel in objects(document.get("channel")):
        if labels := [f"{name} is {shown(label)}" for name, label in channel.items() if name[:5] == "field"]:
            source.note(", ".join(labels[:8]))


def _fields(record: dict[str, Any]) -> dict[str, str]:
    """An MQTT message's payload stays one cell, as it is in any other log of topics."""
    if "topic" in record and isinstance(record.get("payload"), dict):
        record = record | {"payload": json.dumps(record["payload"])}
    return flattened(record)


def _influx_series(document: dict[str, Any]) -> list[dict[str, Any]]:
    listed = [each for result in objects(document.get("results")) for each in objects(result.get("series"))]
    return [
        each for each in listed if all(isinstance(each.get(name), list) for name in ("columns", "values"))
    ]


def _influx_records(series: list[dict[str, Any]], tags: set[str]) -> Iterator[dict[str, str]]:
    for each in series:
        own = {"_measurement": str(each.get("name", ""))} | flattened({"tags": each.get("tags") or {}})
        for row in (row for row in each["values"] if isinstance(row, list)):
            fields = flattened(dict(zip(map(str, each["columns"]), row, strict=False)))
            yield from melted(fields.pop("time", ""), own, fields, tags, text_is_tag=True)
