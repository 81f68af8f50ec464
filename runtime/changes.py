"""A change to the network, as the harness tells it to the regions and to the trace."""

from msgspec import Struct

from ..protocol.program import Reply


class Change(Struct, omit_defaults=True):
    """What one fault did, or what the traffic or the programs bring. Nodes are addresses."""

    kind: str
    down: list[int] = []
    """Nodes switched off, which lose their memory."""
    torn: list[int] = []
    """Those among them that were in the middle of a durable write."""
    up: list[int] = []
    links: list[tuple[int, int, float | None]] = []
    """Links with their new weight; None for one that has gone."""
    positions: list[tuple[int, list[float]]] = []
    reads: list[tuple[int, tuple[float, ...]]] = []
    requests: list[tuple[int, int, int]] = []
    """Reads: the node, the read's id and the item."""
    writes: list[tuple[int, int, int, int]] = []
    """The server or the data centre, the item, its version and its value."""
    replies: dict[int, list[Reply]] = {}
    """What each node's program said to its prompt."""
