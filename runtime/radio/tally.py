"""What a region's radios have done. Every figure is a whole number, so the regions' parts add up exactly."""

from collections.abc import Iterable

from msgspec import Struct


class Use(Struct, array_like=True, gc=False):
    """One node's part. Charges are in nanocoulombs."""

    sending: int = 0
    receiving: int = 0
    overhearing: int = 0
    busy: int = 0
    """The slots in which it would otherwise have listened in vain."""
    dropped: int = 0
    """The packets that its queue had no room for."""
    upkeep: int = 0
    """What sending the protocol's upkeep cost it."""
    upkeep_heard: int = 0
    """What hearing that cost each neighbour, beyond listening in vain."""


class Tally(Struct):
    """A region may count for nodes of other regions too."""

    nodes: dict[int, Use] = {}
    frames: int = 0
    largest_packet: int = 0
    collisions: int = 0
    placing: int = 0
    """What all nodes paid for placing the caches, beyond listening in vain."""

    @classmethod
    def of(cls, parts: Iterable["Tally"]) -> "Tally":
        """The sum."""
        total = cls()
        for part in parts:
            total.frames += part.frames
            total.largest_packet = max(total.largest_packet, part.largest_packet)
            total.collisions += part.collisions
            total.placing += part.placing
            for node, use in part.nodes.items():
                own = total.nodes.setdefault(node, Use())
                for field in Use.__struct_fields__:
                    setattr(own, field, getattr(own, field) + getattr(use, field))
        return total


class Air(Struct, frozen=True, omit_defaults=True):
    """What a region's radios tell the harness of one tick."""

    slots: int = 0
    """Under `scheduled`, how many slots pass until the busiest node has sent its frames."""
    dropped: list[tuple[int, int]] = []
    """For each packet that a queue had no room for, the node and the packet's bytes."""
    tally: Tally | None = None
    """The totals so far, if the order had a change of the kind `READ_METERS`."""


READ_METERS = "meters"
