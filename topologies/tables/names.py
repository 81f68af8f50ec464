"""What people call the columns."""

import re
from collections.abc import Mapping
from functools import lru_cache

Roles = Mapping[str, tuple[str, ...]]
"""The names of each role, as keys, the most telling first."""

_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_WORD = re.compile(r"[^\W_]+")


@lru_cache(maxsize=4096)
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
_WEAK = _names("host site name label id")
_CLIENTS = _names(
    "client clientid clientip cip remoteaddr reader requester "
    "consumer source src user userid ip edge cache pop gateway"
)
_ITEMS = _names(
    "item object content dataitem url uri path file key resource asset "
    "video page document topic title chunk segment"
)
DEMAND: Roles = {
    "node": (*NODE, *_CLIENTS),
    "item": (
        *(stem + suffix for stem in _ITEMS for suffix in ("", "id", "s", "name")),
        *_names("requesturl requesturi requestpath csuristem"),
    ),
    "reads": (
        *_counts("read"),
        *_counts("request"),
        *_names("queries demand accesses accessrate rate count views downloads"),
    ),
    "writes": (*_counts("write"), "updates"),
    "storage": _names("storage storagecost cachecost cachingcost"),
    "capacity": _names("capacity cap cachesize cachecapacity storagecapacity"),
    "size": _names("size itemsize objectsize"),
}
READINGS: Roles = {
    "time": _names(
        "time timestamp datetime ts stamp createdat recordedat instant seconds unixtime t epoch "
        "lastchanged lastupdated lastupdatedts lastchangedts receivedat tst timelocal timeiso8601"
    ),
    "date": _names("date day"),
    "node": tuple(name for name in NODE if name != "id") + _names("id"),
    "value": _names("value reading measurement val values readings"),
    "series": ("series",),
}
REQUESTS: Roles = {
    **DEMAND,
    "time": (*READINGS["time"], "tick", "ticks"),
    "date": READINGS["date"],
    # Beside any other name for the node, "id" is the request's, "host" the server's and "name" the item's.
    "node": (*(name for name in NODE if name not in _WEAK), *_CLIENTS, *_WEAK),
    "item": (*DEMAND["item"], "name"),
    "operation": _names("operation op method httpmethod requestmethod csmethod verb action"),
}
OF_AN_ANSWER = _names("status statuscode code scstatus bytes bytessent bodybytessent duration latency")
"""Numbers that a log has beside its requests."""
WRITES = _names("write w put post patch delete set update insert add replace")
"""The operations that are no reads."""

CHANNELS = {
    "topic": _names("payload message msg data"),
    "entityid": ("state",),
    "entity": ("state",),
    "statisticid": _names("mean state"),
}
"""The columns that name a series in full, each with the names that its column of values has."""
PLACES = _names("room location place area zone tag tags sensorname devicename deveui devid mac")
MEASURES = _names(
    "metric metricname measurement measure field variable parameter quantity property channel "
    "type sensortype kind key unit result"
)
REMARKS = _names(
    "status quality flag flags comment comments note notes remark remarks description tz timezone"
)
STATES = _names("ok good bad warn warning error fail on off true false yes no high low normal valid")
NO_SENSORS = (
    *_names("entryid id index idx seq seqno seqnum sequence sequencenumber row rowid rownumber recordid"),
    *_names("msgid messageid packetid fcnt mid qos retain payloadlen"),
    *_names("time timestamp ts unixtime epoch lastseen millis"),
    *POSITIONS["longitude"],
    *POSITIONS["latitude"],
)
COUNTERS = _names("no nr n num number counter sample record entry line frame packet uptime")
"""No sensors either, if they only ever rise."""
HEIGHTS = _names("elevation altitude alt ele")
HEALTH = (
    *COUNTERS,
    *_names("rssi rssidbm lqi snr linkquality battery batt vbat batteryvoltage vcc hops ttl channel parent"),
)
"""What a node reports of itself, beside its reading."""
KNOWN = frozenset(
    name for roles in (LINKS, POSITIONS, DEMAND, READINGS) for each in roles.values() for name in each
)
