"""Where nodes are: which attributes hold a position, and whether it is on a plane or on the Earth."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import shown
from ..source import Options
from ..tables import names, numbers
from ..tables.names import key
from .draft import Draft, some

Places = dict[str, Sequence[float]]
Note = Callable[[str], None]

_IN_DEGREES = re.compile(
    r"\A(?!.*(?:projcs|projcrs|utm|mercator))"
    r".*?(?:(?<!\d)(?:4326|4269|4258|4283|4490|4674|4979)(?!\d)"
    r"|wgs[ _]?(?:19)?84\W*\Z|crs:?84|longlat|geogc)",
    re.IGNORECASE | re.DOTALL,
)
_NESTED = ("location", "position", "geo", "gps", "coordinates")
_OPEN_SEA = 3
"""Degrees round 0, 0 in which there is no land."""


def number(value: Any) -> float:
    """An attribute as a number, or NaN. Text may have a decimal comma where that is its only reading."""
    if isinstance(value, str) and "," in value and numbers.evident_mark(value) == ",":
        value = numbers.parse(value, ",")
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def keyed(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """The attributes by the keys of their names."""
    return {key(str(name)): value for name, value in attributes.items()}


def is_in_degrees(crs: object) -> bool:
    """Whether a coordinate reference system, by its code, name or definition, is longitude and latitude."""
    return _IN_DEGREES.match(str(crs)[:2000]) is not None


def place(
    draft: Draft, nodes: list[tuple[str, dict[str, Any]]], crs: object, options: Options, note: Note
) -> None:
    """Give a draft the positions in its nodes' keyed attributes."""

    def known(place_of: Callable[[dict[str, Any]], list[float]]) -> Places:
        places = ((name, place_of(attributes)) for name, attributes in nodes if attributes)
        return {name: found for name, found in places if all(map(math.isfinite, found))}

    chosen = {role: key(str(name)) for role, name in (options.columns or {}).items()}
    if chosen.keys() >= {"longitude", "latitude"}:
        axes = chosen["longitude"], chosen["latitude"]
        degrees = known(lambda each: [number(_with_axes(each).get(axis)) for axis in axes])
    elif "x" in chosen:
        degrees = {}
    else:
        degrees = known(_on_earth)
        if not degrees and is_in_degrees(crs) and (degrees := known(lambda each: _planar(each)[:2])):
            note(f"took x and y as longitude and latitude, since the crs is {shown(crs)}")
    if degrees:
        place_on_earth(draft, degrees, note)
    else:
        draft.positions = known(_planar)


def _coordinates(attributes: dict[str, Any], roles: Iterable[str]) -> list[float]:
    return [
        number(next((attributes[name] for name in names.POSITIONS[role] if name in attributes), None))
        for role in roles
    ]


def _on_earth(attributes: dict[str, Any]) -> list[float]:
    inner = (keyed(each) for name in _NESTED if isinstance(each := attributes.get(name), dict))
    found = (_coordinates(each, ("longitude", "latitude")) for each in (attributes, *inner))
    return next((degrees for degrees in found if not math.isnan(degrees[0])), [math.nan])


def _planar(attributes: dict[str, Any]) -> list[float]:
    packed = attributes.get("pos", attributes.get("position"))
    if isinstance(packed, str):
        packed = packed.strip("()[]! ").replace(",", " ").split()
    if isinstance(packed, list | tuple | np.ndarray) and np.iterable(packed) and len(packed) in (2, 3):
        return [*map(number, packed), 0.0][:3]
    inner = attributes.get("graphics", packed)
    x, y, z = _coordinates(attributes, "xyz")
    if math.isnan(x) and isinstance(inner, dict):
        x, y, z = _coordinates(keyed(inner), "xyz")
    return [x, y, 0.0 if math.isnan(z) else z]


def _with_axes(attributes: dict[str, Any]) -> dict[str, Any]:
    return attributes | dict(zip("xy", _planar(attributes), strict=False))


def place_on_earth(draft: Draft, degrees: Places, note: Note) -> None:
    """Give a draft longitudes and latitudes. Some files hold a drawing's coordinates under those names."""
    draft.positions = degrees
    draft.geographic = bool(degrees) and all(abs(x) <= 360 and abs(y) <= 90 for x, y in degrees.values())
    if degrees and not draft.geographic:
        note("the longitudes and latitudes are out of range for degrees: took them as x and y on a plane")
    elif without_fix(list(degrees.items()), note):
        draft.positions = {name: found for name, found in degrees.items() if any(found)}


def without_fix(places: Sequence[tuple[str, Sequence[float]]], note: Note) -> bool:
    """Whether some are at 0, 0 for want of a fix, and not because a made-up map is laid out there."""
    lost = [name for name, found in places if not any(found[:2])]
    others = [(abs(found[0]), abs(found[1])) for _, found in places if any(found[:2])]
    made_up = others and (min(map(max, others)) <= _OPEN_SEA or not any(map(all, others)))
    if not lost or made_up:
        return False
    note(f"took 0, 0 as no position, as from a tracker without a fix, for {some(list(dict.fromkeys(lost)))}")
    return True


def notice_degrees(draft: Draft, options: Options, note: Note) -> None:
    """Point out x and y that lie as a town's degrees do: finely given, close together, and far from 0, 0.

    They are taken as degrees only where, on a plane, the radius would link every node to every other.
    """
    if draft.geographic or draft.radius or "x" in (options.columns or {}):
        return
    points = np.array([found[:2] for found in draft.positions.values() if any(found[:2])]).reshape(-1, 2)
    if len(points) < 2 or (abs(points) > (180, 90)).any() or abs(points).max(axis=1).min() < _OPEN_SEA:
        return
    span = math.hypot(*np.ptp(points, axis=0))
    if not 0 < span < 1 or np.allclose(points, points.round(2), rtol=0, atol=1e-9):
        return
    if options.radius is not None and options.radius >= span:
        note(
            "took x and y as longitude and latitude, and the radius as kilometres; "
            'for a plane, set columns = { x = "x", y = "y" }'
        )
        place_on_earth(draft, {name: found[:2] for name, found in draft.positions.items()}, note)
    else:
        note(
            "took x and y as a plane, though they look like degrees; if they are, name them longitude and "
            'latitude, or set columns = { longitude = "x", latitude = "y" }'
        )
