"""GeoJSON: points are nodes, and lines between them are links."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..documents import first_object, objects, parse_json_values
from ..errors import InputError, counted, shown
from ..source import Source
from ..tables import names
from ..tables.names import key
from .draft import Draft
from .places import is_in_degrees, keyed, number
from .records import Graph, LinkRecord, distinct_names, from_records

Point = tuple[float, float]
Properties = dict[str, Any]

_TYPE = re.compile(r'"type"\s*:\s*"(?:Feature|FeatureCollection)"')
_BARE = re.compile(r'\{\s*"type"\s*:\s*"(?:GeometryCollection|MultiPoint|(?:Multi)?LineString)"')
_NAMES = (*names.NODE, "title")
_SNAP = 0.05
"""How far a line that was drawn by hand may miss its point, as a share of the line's length."""


def matches(source: Source) -> bool:
    """Whether this is JSON with features, or one geometry."""
    head = source.head
    return head.startswith(("{", "[")) and bool(_TYPE.search(head) or _BARE.match(head))


def read(source: Source) -> Draft:
    """A line joins the nodes that its properties name, or else the points that it runs through."""
    documents = objects([document for _, document in parse_json_values(source.text)])
    points: list[tuple[Point | None, Properties]] = []
    lines: list[tuple[list[Point], Properties]] = []
    others = 0
    for kind, coordinates, properties in (shape for each in documents for shape in _shapes(each, {})):
        if kind == "LineString" or (kind is None and _named_ends(properties)):
            lines.append(([_point(each) for each in _listed(coordinates)], properties))
        elif kind in ("Point", None):
            points.append((_point(coordinates) if coordinates else None, properties))
        else:
            others += 1
    if others:
        source.note(f"ignored {counted(others, 'shape')} other than points and lines")
    if not points:
        ends = dict.fromkeys(end for line, _ in lines for end in _ends(line))
        named = {name: end for line, each in lines for name, end in zip(_named_ends(each), _ends(line))}  # noqa: B905
        points = [(end, {"id": name}) for name, end in named.items()] or [(end, {}) for end in ends]
        if not points:
            raise InputError("there are no points or lines; give each node a Point")
        source.note("there are no points: took the ends of the lines as the nodes")
    axes = _axes(documents[0].get("crs"), [point for point, _ in points if point], source)
    ids = _ids([properties for _, properties in points], source)
    graph = Graph([], [], unlisted="drop")
    for name, (point, properties) in zip(ids, points, strict=True):
        plain = {each: value for each, value in properties.items() if not _is_coordinate(each)}
        graph.nodes.append((name, plain | dict(zip(axes, point or (), strict=False))))
        graph.aliases |= dict.fromkeys(_identifiers(properties).values(), name)
    placed = [(name, point) for name, (point, _) in zip(ids, points, strict=True) if point]
    graph.links = _links(lines, placed, source)
    return from_records(graph, source.options, source.note)


def _listed(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def _shapes(value: dict[str, Any], properties: Properties) -> Iterator[tuple[str | None, Any, Properties]]:
    """The kind, coordinates and properties of each simple geometry; a feature without one has no kind."""
    kind = str(value.get("type"))
    if kind == "Feature":
        properties = first_object(value.get("properties"))
        properties = properties | ({"feature id": value["id"]} if "id" in value else {})
        if not objects(value.get("geometry")):
            yield None, None, properties
    inner = {"FeatureCollection": "features", "GeometryCollection": "geometries", "Feature": "geometry"}
    if kind in inner:
        for each in objects(value.get(inner[kind])):
            yield from _shapes(each, properties)
    elif kind.startswith("Multi"):
        yield from ((kind[5:], part, properties) for part in _listed(value.get("coordinates")))
    else:
        yield kind, value.get("coordinates"), properties


def _point(coordinates: object) -> Point:
    values = [number(each) for each in _listed(coordinates)[:2]]
    if len(values) < 2 or not all(abs(value) < 1e30 for value in values):
        raise InputError(f"found {shown(coordinates)} where [longitude, latitude] must be")
    return values[0], values[1]


def _ends(line: list[Point]) -> list[Point]:
    return line[:1] + line[-1:]


def _is_coordinate(name: str) -> bool:
    return any(key(name) in synonyms for role, synonyms in names.POSITIONS.items() if role != "node")


def _axes(crs: object, points: list[Point], source: Source) -> tuple[str, str]:
    """Degrees are the rule, but GIS programs still write a projection's metres under "crs"."""
    if crs is not None and not is_in_degrees(crs):
        source.note("the crs is a projection: took the coordinates as x and y on a plane, in its unit")
        return "x", "y"
    if all(abs(x) <= 90 and abs(y) <= 180 for x, y in points):
        for x, y in (point for point in points if abs(point[1]) > 90):
            raise InputError(f"the point [{x:g}, {y:g}] has its latitude first; GeoJSON has longitude first")
    return "longitude", "latitude"


def _identifiers(properties: Properties) -> dict[str, str]:
    found = keyed(properties)
    return {name: found[name] for name in (*_NAMES, "featureid") if isinstance(found.get(name), str)}


def _ids(points: list[Properties], source: Source) -> list[str]:
    """The most telling property that gives each point a name of its own, or else the points' numbers."""
    chosen = (source.options.columns or {}).get("node")
    texts = [
        {name: value for name, value in keyed(each).items() if isinstance(value, str) and value.strip()}
        for each in points
    ]
    words = [name for name, value in texts[0].items() if math.isnan(number(value))]
    for name in (*_NAMES, "featureid", *([] if _identifiers(points[0]) else words[:20])):
        ids = [each[name] for each in texts if name in each]
        if len(set(ids)) == len(points):
            if chosen is None and (name not in (*_NAMES, "featureid") or len(_identifiers(points[0])) > 1):
                source.note(f"named the points by {shown(name)}; set columns = {{ node = ... }} for another")
            return ids
    labels = [next(iter(_identifiers(each).values()), "").strip() for each in points]
    if any(labels):
        source.note("no property names every point differently: added its number to each that needs it")
    elif chosen is None:
        source.note("no property names the points: numbered them from 0")
    return distinct_names([str(at) for at in range(len(points))], labels)


def _named_ends(properties: Properties) -> list[str]:
    found = keyed(properties)
    ends = [
        next((found[name] for name in names.LINKS[role] if isinstance(found.get(name), str)), "")
        for role in ("source", "target")
    ]
    return ends if all(ends) else []


def _links(
    lines: list[tuple[list[Point], Properties]], placed: list[tuple[str, Point]], source: Source
) -> list[LinkRecord]:
    at_point = {point: name for name, point in reversed(placed)}
    tree = KDTree(np.array([point for _, point in placed]).reshape(-1, 2))
    links: list[LinkRecord] = []
    loose = snapped = 0
    for line, properties in lines:
        stops = _named_ends(properties)
        if not stops:
            found = [at_point.get(point) for point in line]
            reach = _SNAP * sum(math.dist(*step) for step in pairwise(line))
            for end in (end for end in (0, -1) if placed and line and found[end] is None):
                gap, nearest = tree.query(line[end])
                if gap <= reach:
                    found[end], snapped = placed[int(nearest)][0], snapped + 1
            stops = [name for name in found if name is not None]
            loose += len(stops) < 2
        links += [(u, v, properties) for u, v in pairwise(stops)]
    if snapped:
        source.note(f"joined {counted(snapped, 'end')} of a line to the point that it just misses")
    if loose:
        source.note(f"ignored {counted(loose, 'line')} without two points on it")
    return links
