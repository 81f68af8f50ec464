"""From pydantic's list of errors to one sentence that names the file, the line and the remedy."""

import difflib
import re
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

Model = type[BaseModel]
KeyPath = Sequence[str | int]

_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.-]+)\s*\]")
_ASSIGNMENT = re.compile(r"""\s*["']?([\w-]+)["']?\s*[=.]""")


def nearest(word: str, known: Iterable[str]) -> str:
    """A hint that names the known word most like `word`, and all of them when none is close."""
    choices = sorted(known)
    if not choices:
        return "there are none to choose from"
    best = difflib.get_close_matches(word[:100].lower(), choices, n=1, cutoff=0)[0]
    if difflib.SequenceMatcher(None, word[:100].lower(), best).ratio() >= 0.6:
        return f"did you mean {best!r}?"
    return f"the nearest is {best!r}, of {', '.join(choices[:20])}{', …' * (len(choices) > 20)}"


def explain(error: ValidationError, root: Model) -> tuple[KeyPath, str]:
    """The key at fault and what is wrong with it. A misspelt key comes first: it explains a missing one."""
    first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    path, owners = _walk(root, first["loc"])
    return path, _describe(first, path, owners, root)


def place_of(path: Path | None, text: str, key: KeyPath) -> str:
    """The file and line of a key, to begin a message with; empty when there is no file."""
    if path is None:
        return ""
    line = _line_of(text, key)
    return f"{path}: " if line is None else f"{path}, line {line}: "


def _line_of(text: str, path: KeyPath) -> int | None:
    """The line of a TOML text that sets the key, or else opens its nearest table."""
    table: list[str | int] = []
    opened: dict[str, int] = {}
    found, depth = None, 0
    for number, line in enumerate(text.splitlines(), 1):
        if header := _HEADER.match(line):
            table = [*header[2].split(".")]
            if header[1] == "[[":
                opened[header[2]] = opened.get(header[2], -1) + 1
                table.append(opened[header[2]])
            here = table
        elif assignment := _ASSIGNMENT.match(line):
            here = [*table, assignment[1]]
        else:
            continue
        if len(here) > depth and list(path[: len(here)]) == here:
            found, depth = number, len(here)
    return found


def offending_line(text: str, complaint: str) -> str:
    """The line that the TOML parser's complaint points to, ready to follow it."""
    at = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(at[1]) - 1].strip() if at else ""
    if "\\" in line:
        return f": {line[:100]}; write a path with / in place of \\"
    if re.search(r"=\s*(?!true|false)([^\W\d]|[\d.]+\s*%)", line):
        return f": {line[:100]}; put words and percentages in quotes"
    return f": {line[:100]}" if line else ""


def _describe(error: ErrorDetails, path: KeyPath, owners: list[Model], root: Model) -> str:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    found, context = error["input"], error.get("ctx", {})
    match error["type"]:
        case "extra_forbidden":
            known = {field.alias or name for model in owners for name, field in model.model_fields.items()}
            return f"unknown key {key!r}; {_elsewhere(path, root) or nearest(str(path[-1]), known)}"
        case "missing":
            return f"{key} is missing" if len(path) > 1 else f"the table [{key}] is missing"
        case "union_tag_not_found":
            return f"{key}.kind is missing; write one of {', '.join(map(repr, _kinds(owners, path)))}"
        case "union_tag_invalid":
            key, found, remedy = f"{key}.kind", context["tag"], nearest(context["tag"], _kinds(owners, path))
        case "literal_error":
            remedy = f"write {context['expected']}"
        case "model_type" | "model_attributes_type" | "dict_type":
            remedy = "write a table"
        case "value_error" if not path or _tables(owners, path[-1]):
            return f"{key}: {context['error']}" if key else str(context["error"])
        case "value_error":
            remedy = str(context["error"])
        case _:
            remedy = error["msg"].replace("Input should", "it should")
    return f"{key or 'the scenario'} is {reprlib.repr(found)}; {remedy}"


def _walk(root: Model, location: KeyPath) -> tuple[KeyPath, list[Model]]:
    """The path without pydantic's names for the members of unions, and the tables that hold its last key."""
    path: list[str | int] = []
    owners = inside = [root]
    for part in location:
        if isinstance(part, int):
            path.append(part)
        elif len(inside) > 1 and (chosen := [model for model in inside if part in _tags(model)]):
            inside = chosen
        elif inside:
            path.append(part)
            owners, inside = inside, _tables(inside, part)
    return path, owners


def _elsewhere(path: KeyPath, root: Model) -> str | None:
    """Where a key that stands in the wrong table belongs."""
    if len(path) > 1 and path[-1] in root.model_fields and not _tables([root], path[-1]):
        return "it belongs at the top, above the first table"
    for table in root.model_fields:
        if homes := [model for model in _tables([root], table) if path[-1] in model.model_fields]:
            if table != path[0]:
                return f"it belongs in [{table}]"
            if kinds := [tag for model in homes for tag in _tags(model)]:
                return f"it belongs to the kind {' or '.join(kinds)}"
    return None


def _tables(owners: list[Model], key: str | int) -> list[Model]:
    """The tables that a key may hold."""
    fields = [
        model.model_fields[key] for model in owners if isinstance(key, str) and key in model.model_fields
    ]
    return [model for field in fields for model in _models_in(field.annotation)]


def _models_in(annotation: Any) -> Iterator[Model]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _tags(model: Model) -> tuple[str, ...]:
    return get_args(model.model_fields["kind"].annotation) if "kind" in model.model_fields else ()


def _kinds(owners: list[Model], path: KeyPath) -> list[str]:
    key = next(part for part in reversed(path) if isinstance(part, str))
    return [tag for model in _tables(owners, key) for tag in _tags(model)]
