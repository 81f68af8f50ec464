"""What people call the columns."""

import re
from collections.abc import Mapping

Roles = Mapping[str, tuple[str, ...]]
"""The names of each role, as keys, the most telling first."""

_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_WORD = re.compile(r"[^\W_]+")


def key(name: str) -> str:
    """A name without its case, punctuation and unit: "Latency (ms)" and "latency_ms" are "latency"."""
    words = _WORD.findall(_BRACKETED.sub(" ", name[:100]).casefold())
    if "per" in words[1:]:
        words = words[: words.index("per", 1)]
    # "Node B" is a link's second end, and "Sensor C" is a sensor.
    if len(words) > 1 and words[-1] in UNITS and (words[-1] not in "b c f k" or words[0].startswith("temp")):
        words.pop()
    return "".join(words)


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


UNITS = _names(
    "m km cm mm mi ft meters metres s sec secs seconds ms us ns min minutes h hours deg degrees dd "
    "b kb mb gb bytes hz c f k °c °f v lux ppm pct percent % utc gmt"
)


def _ends(text: str, suffixes: str) -> tuple[str, ...]:
    words = text.split()
    return (
        *words,
        *(form for word in words for form in (f"{word}node", f"{word}id", f"{word}nodeid", f"node{word}")),
        *(stem + suffix for stem in ("node", "id", "end", "endpoint", "vertex") for suffix in suffixes),
    )


def _counts(word: str) -> tuple[str, ...]:
    return _names(f"{word}s {word} {word}rate {word}frequency {word}freq {word}count num{word}s n{word}s")


_MEASURES = _names("weight weights cost length distance dist latency delay metric etx rtt wt len w")

NODE = _names(
    "node nodeid id nodename mote moteid sensor sensorid device deviceid nodes name label "
    "station stationid vertex host router site"
)
LINKS: Roles = {
    "source": (*_ends("source src from sender origin start tx tail init", "1a"), "u", "i", "parent"),
    "target": (
        *_ends("target dst dest destination to receiver end rx head tgt term", "2b"),
        "v",
        "j",
        "child",
    ),
    "weight": tuple(prefix + name for name in _MEASURES for prefix in ("", "link", "edge")),
    "delivery": _names(
        "delivery pdr prr deliveryrate deliveryratio packetdeliveryratio packetreceptionratio "
        "deliveryprobability successrate probability prob reliability"
    ),
}
POSITIONS: Roles = {
    "node": NODE,
    "x": _names("x posx xpos xposition positionx xcoord coordx xcoordinate easting"),
    "y": _names("y posy ypos yposition positiony ycoord coordy ycoordinate northing"),
    "z": _names("z posz zpos zposition positionz zcoord coordz zcoordinate"),
    "longitude": _names("longitude lon lng long"),
    "latitude": _names("latitude lat"),
}
DEMAND: Roles = {
    "node": NODE,
    "item": _names("item itemid items object objectid content contentid dataitem"),
    "reads": (*_counts("read"), *_counts("request"), *_names("queries demand accesses accessrate rate")),
    "writes": (*_counts("write"), "updates"),
    "storage": _names("storage storagecost cachecost cachingcost"),
    "capacity": _names("capacity cap cachesize cachecapacity storagecapacity"),
    "size": _names("size itemsize objectsize"),
}
READINGS: Roles = {
    "time": _names("time timestamp datetime ts stamp createdat recordedat instant seconds unixtime t epoch"),
    "date": _names("date day"),
    "node": tuple(name for name in NODE if name != "id") + _names("id"),
    "value": _names("value reading measurement val values readings"),
}
REQUESTS: Roles = {
    "time": (*READINGS["time"], "tick", "ticks"),
    "date": READINGS["date"],
    "node": (
        *(name for name in NODE if name not in ("id", "name", "label", "host", "site")),
        *_names("client clientid reader requester consumer source src user userid host site name label id"),
    ),
    "item": (*DEMAND["item"], *_names("url uri path file filename key resource topic video page")),
}
KNOWN = frozenset(
    name for roles in (LINKS, POSITIONS, DEMAND, READINGS) for each in roles.values() for name in each
)
