"""Fields as a log shows them."""

from typing import Any

from cachefleet.protocol import Address, Message, Signed
from cachefleet.protocol.frontier import Extend, Offer
from cachefleet.protocol.messages import Beacon, Census, Grant, Survey
from cachefleet.runtime.log.fields import Fields, Ids

fields = Fields(Ids(["a", "b", "c"]))


def test_nodes_are_given_by_id_however_deep_they_lie():
    assert fields(Offer(2, ((2, 1, 1.0), (1, 0, 2.0)), ((0.5, 1.0, 2.0),), (0, 1, 2.0))) == {
        "node": "c",
        "path": [["c", "b", 1.0], ["b", "a", 2.0]],
        "readers": [[0.5, 1.0, 2.0]],
        "bypass": ["a", "b", 2.0],
        "saving": 0.0,
    }
    grant = {"node": "b", "anchor": "a", "until": None, "lease": 0, "version": 1, "value": 2}
    assert fields(Extend(1, (Grant(1, 0, None, 0, 1, 2),))) == {"node": "b", "grants": [grant]}
    assert fields(Beacon({2: (0, 1, 2, 0)})) == {"links": {"c": [0, 1, 2, 0]}, "ask": False}


def test_a_count_of_nodes_stays_a_number_and_no_node_is_none():
    assert fields(Census(nodes=2))["nodes"] == 2
    assert fields(Survey())["source"] is None


def test_a_plugins_nodes_are_known_by_type_or_by_name():
    class Mine(Signed, frozen=True):
        via: Address | None
        seen: frozenset[Address]
        parent: int
        path: list[int]
        target: int
        hops: int
        cache: float
        blob: bytes
        other: Any

    assert fields(Mine(0, 1, frozenset([2, 0]), 2, [0, 1], 70, 1, 1.0, b"hi", {(1, 2): Message()})) == {
        "node": "a",
        "via": "b",
        "seen": ["a", "c"],
        "parent": "c",
        "path": ["a", "b"],
        "target": 70,
        "hops": 1,
        "cache": 1.0,
        "blob": "aGk=",
        "other": {"(1, 2)": {}},
    }
