"""Values on a node's disk. Each is stored behind its length, so what a torn write adds is ignored."""

from typing import Any

from msgspec import msgpack

from ...protocol.agent import Node, Store

OWN = -1
"""The key of what the node itself saves. The other keys are items."""


def stored(key: int, value: object) -> Store:
    """The write that replaces what is kept under a key."""
    data = msgpack.encode(value)
    return Store(key, len(data).to_bytes(4) + data, True)


def recovered(node: Node, key: int) -> Any:
    """What an earlier life of the node last stored under a key, or None."""
    data = node.disk.get(key)
    return None if data is None else msgpack.decode(data[4 : 4 + int.from_bytes(data[:4])])
