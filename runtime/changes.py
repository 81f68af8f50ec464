"""A change to the network, as the harness tells it to the regions and to the trace."""

from msgspec import Struct


class Change(Struct, omit_defaults=True):
    """What one fault did. Nodes are addresses."""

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
