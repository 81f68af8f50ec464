"""XML and JSON, parsed within the limits. XML entities are refused, never expanded."""

import json
import re
from typing import Any, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from . import limits
from .errors import InputError
from .source import without_preamble
from .text import line_at

_LINE = " line"
_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.?)*+"?|[\[\]{}]', re.DOTALL)
_JSON_START = re.compile(r'\{\s*["}]|\[\s*[\[{\]]')
_FILLED = re.compile(r"\S")
_DECODER = json.JSONDecoder(
    parse_int=str, parse_float=lambda number: number.removesuffix(".0"), parse_constant=str
)


def has_root(head: str, tag: str) -> bool:
    """Whether this is the start of an XML document with such an element."""
    return head.startswith("<") and re.search(rf"<(?:!DOCTYPE |\w+:)?{tag}\b", head) is not None


def opens_json(head: str) -> bool:
    """Whether this is the start of a JSON object, or of a list of objects or lists."""
    return _JSON_START.match(head) is not None


def too_deep(line: int) -> InputError:
    """The error for a document that nests past the limit."""
    return InputError(f"line {line}: the nesting is past the limit of {limits.NESTING} levels")


def parse_xml(text: str) -> Element:
    """The root element. Tags lose their namespace prefixes."""
    limits.at_most(text.count("<"), limits.CELLS, "tags")
    body = text.lstrip()
    blank_lines = text.count("\n", 0, len(text) - len(body))
    parser, builder, depth = expat.ParserCreate(), TreeBuilder(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        line = parser.CurrentLineNumber + blank_lines
        if depth > limits.NESTING:
            raise too_deep(line)
        builder.start(tag.rpartition(":")[2], {**attributes, _LINE: str(line)})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse(*_: object) -> NoReturn:
        line = parser.CurrentLineNumber + blank_lines
        raise InputError(f"line {line}: XML entities are never expanded; write their text in place")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = parser.AttlistDeclHandler = refuse
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        fault = expat.ErrorString(error.code)
        raise InputError(
            f"line {error.lineno + blank_lines}: this is not well-formed XML ({fault})"
        ) from None
    return builder.close()


def line_of(element: Element) -> int:
    """The line on which an element from `parse_xml` starts."""
    return int(element.attrib[_LINE])


def attribute(element: Element, name: str) -> str:
    """An attribute that the element must have."""
    if name not in element.attrib:
        raise InputError(f"line {line_of(element)}: <{element.tag}> has no {name}")
    return element.attrib[name]


def parse_json(text: str) -> Any:
    """A JSON document whose numbers stay text, so that a numeric id is as written; but 7.0 is 7."""
    (_, document), *more = parse_json_values(text)
    if more:
        raise InputError(f"line {more[0][0]}: this is not valid JSON (Extra data)")
    return document


def parse_json_values(text: str) -> list[tuple[int, Any]]:
    """One document or several, as in JSON Lines, each with the line on which it starts."""
    limits.at_most(text.count(","), limits.CELLS, "values")
    depth = 0
    for token in _JSON_TOKEN.finditer(text) if text.count("[") + text.count("{") > limits.NESTING else ():
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > limits.NESTING:
            raise too_deep(line_at(text, token.start()))
    text = without_preamble(text)
    values: list[tuple[int, Any]] = []
    start, end, line = 0, 0, 1
    try:
        while (found := _FILLED.search(text, end)) or not values:
            at = found.start() if found else end
            line, start = line + text.count("\n", start, at), at
            value, end = _DECODER.raw_decode(text, at)
            values.append((line, value))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON ({error.msg})") from None
    return values


def objects(value: object) -> list[dict[str, Any]]:
    """The value if it is an object, or else the objects in it if it is a list, at any depth."""
    if isinstance(value, list):
        return [found for each in value for found in objects(each)]
    return [value] if isinstance(value, dict) else []


def first_object(value: object) -> dict[str, Any]:
    """The first of `objects`, or an empty one."""
    return next(iter(objects(value)), {})
