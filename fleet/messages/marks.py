"""What a trace adds to a picture of the messages: faults and reads."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from ...harness import trace
from ...protocol.events import Answered, Got, Returned


@dataclass
class Read:
    node: str
    began: int
    ended: int
    answered: bool


@dataclass
class Marks:
    """What happened to some nodes in a span of ticks."""

    down: set[str] = field(default_factory=set[str])
    """The nodes that were off as it began."""
    switches: list[tuple[int, str, bool]] = field(default_factory=list[tuple[int, str, bool]])
    """The tick, the node, and whether it came on."""
    faults: list[tuple[int, str]] = field(default_factory=list[tuple[int, str]])
    """All the others, wherever in the network."""
    reads: list[Read] = field(default_factory=list[Read])
    more_reads: int = 0
    """How many were left out."""
    next_crash: int | None = None
    """The first tick after the span at which any node went off."""


def marks_of(
    records: Iterable[trace.Record], ids: Sequence[str], nodes: Collection[str], span: range, most_reads: int
) -> Marks:
    """Read a trace once, keeping only what concerns these nodes."""
    marks, waiting = Marks(), dict[int, Read]()
    issued, timeout = 0, None

    def add(read: Read) -> bool:
        if read.node not in nodes or read.began not in span:
            return False
        if len(marks.reads) == most_reads:
            marks.more_reads += 1
            return False
        marks.reads.append(read)
        return True

    for record in records:
        match record:
            case trace.Header():
                marks.down = {ids[node] for node in record.absent}
                timeout = record.traffic and record.traffic.timeout
            case trace.Changed():
                _change(marks, record, ids, nodes, span)
            case trace.Issued():
                for node, _ in record.reads:
                    if add(read := Read(ids[node], record.tick, record.tick + (timeout or 0), False)):
                        waiting[issued] = read
                    issued += 1
            case trace.Happened():
                for node, _, event in record.events:
                    if type(event) is Returned and (read := waiting.pop(event.id, None)):
                        read.ended, read.answered = min(read.ended, record.tick), record.tick <= read.ended
                    elif type(event) is Answered:
                        add(Read(ids[node], record.tick - event.ticks, record.tick, True))
                    elif type(event) is Got:
                        add(Read(ids[node], record.tick, record.tick, True))
            case _:
                pass
    return marks


def _change(
    marks: Marks, record: trace.Changed, ids: Sequence[str], nodes: Collection[str], span: range
) -> None:
    change, tick = record.change, record.tick
    switched = [(ids[node], False) for node in change.down] + [(ids[node], True) for node in change.up]
    if tick < span.start:
        for name, on in switched:
            (marks.down.discard if on else marks.down.add)(name)
    elif tick not in span:
        if change.down and marks.next_crash is None:
            marks.next_crash = tick
    else:
        marks.switches += [(tick, name, on) for name, on in switched if name in nodes]
        if elsewhere := [name for name, _ in switched if name not in nodes]:
            whose = f"{len(elsewhere)} other nodes" if len(elsewhere) > 1 else elsewhere[0]
            marks.faults.append((tick, f"{change.kind} of {whose}"))
        elif not switched:
            marks.faults.append((tick, change.kind))
