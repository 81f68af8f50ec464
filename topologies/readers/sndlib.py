"""SNDlib networks with their demands, in the native format and in XML."""

import re
from collections.abc import Sequence

from ..documents import attribute, has_root, line_of, parse_xml
from ..errors import InputError, shown
from ..source import Source, clean_id
from ..tables import Grid
from ..tables.numbers import finite
from .draft import Draft, choose_weights, require_declared
from .places import place_on_earth

Sections = dict[str, list[tuple[int, list[str]]]]
"""The rows of each section, as the words of the native format less its brackets."""

_NATIVE = re.compile(r"^\?SNDlib|^[ \t]*NODES[ \t]*\([ \t]*$", re.MULTILINE)
_SECTION = re.compile(r"([A-Z_]+)\s*\(\s*(\))?")
_MEASURES = ("capacity", "capacity_cost", "routing_cost", "setup_cost")
_XML_MEASURES = ("preInstalledModule/capacity", "preInstalledModule/cost", "routingCost", "setupCost")
_LEAST_WORDS = {"NODES": 1, "LINKS": 7, "DEMANDS": 5}


def matches(source: Source) -> bool:
    """Whether the file has SNDlib's first line, its section of nodes, or its XML structure."""
    return has_root(source.head, "networkStructure") or _NATIVE.search(source.head) is not None


def read(source: Source) -> Draft:
    """A link weighs its routing cost if every link has one. A demand is read by its target."""
    sections = _from_xml(source.text) if source.head.startswith("<") else _from_native(source)
    draft = Draft(links=[(clean_id(words[1]), clean_id(words[2])) for _, words in sections["LINKS"]])
    degrees: dict[str, Sequence[float]] = {}
    for number, words in sections["NODES"]:
        draft.nodes.append(clean_id(words[0]))
        if len(words) > 2:
            degrees[draft.nodes[-1]] = [finite(word, number, "a coordinate") for word in words[1:3]]
    place_on_earth(draft, degrees, source.note)
    require_declared(draft, [number for number, _ in sections["LINKS"]])
    offered = {
        name: [finite(words[at], number, name) for number, words in sections["LINKS"]]
        for at, name in enumerate(_MEASURES, 3)
    }
    default = "routing_cost" if all(offered["routing_cost"]) else None
    draft.weights = choose_weights(offered, source.options.weight, default)
    if demands := sections["DEMANDS"]:
        rows = [[words[1], words[2], repr(finite(words[4], n, "the demand"))] for n, words in demands]
        draft.demand = Grid(
            source, [["source", "node", "reads"], *rows], [0, *(number for number, _ in demands)]
        )
    return draft


def _from_native(source: Source) -> Sections:
    sections: Sections = {}
    section, depth = "", 0
    for number, line in source.lines():
        line = line.partition(" #")[0].strip()
        if depth == 0:
            if heading := _SECTION.fullmatch(line):
                section, depth = heading[1], 0 if heading[2] else 1
                sections.setdefault(section, [])
            elif not line.startswith("?"):
                raise InputError(f"line {number}: found {shown(line)} outside any section")
        elif line == ")":
            depth -= 1
        elif section in _LEAST_WORDS:
            words = re.sub("[()]", " ", line).split()
            if len(words) < _LEAST_WORDS[section]:
                raise InputError(f"line {number}: {shown(line)} is too short for a row of {section}")
            sections[section].append((number, words))
        elif section != "META":
            depth += line.count("(") - line.count(")")
    if depth or "LINKS" not in sections:
        fault = f"{section} is not closed" if depth else "LINKS is missing"
        raise InputError(f"the section {fault}; the file may be cut short")
    return {"NODES": [], "DEMANDS": []} | sections


def _from_xml(text: str) -> Sections:
    root = parse_xml(text)
    layouts = {
        "NODES": ("networkStructure/nodes/node", ("coordinates/x", "coordinates/y")),
        "LINKS": ("networkStructure/links/link", ("source", "target", *_XML_MEASURES)),
        "DEMANDS": ("demands/demand", ("source", "target", "routingUnit", "demandValue")),
    }
    sections: Sections = {}
    for section, (path, fields) in layouts.items():
        sections[section] = []
        for element in root.findall(path):
            placed = section != "NODES" or element.find("coordinates") is not None
            words = [element.findtext(field, "0").strip() for field in fields if placed]
            sections[section].append((line_of(element), [attribute(element, "id"), *words]))
    return sections
