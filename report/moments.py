"""The moments of a trace at which the slider stops: rounds, faults and repairs, or even steps of time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

from ..harness import trace
from ..protocol.events import Round, Settled, Surveying
from ..runtime.changes import Change
from ..topologies.errors import counted

Kind = Literal["start", "round", "settled", "fault", "movement", "repair", "time", "end"]
_STEPS_OF_TIME = 100


class Moment(NamedTuple):
    kind: Kind
    label: str
    tick: int
    round: int
    """The latest round that has ended."""
    fault: str = ""
    """What kind of fault it is."""


def moments(
    records: Iterable[trace.Record], follow: Callable[[trace.Record], None] = lambda _: None
) -> Iterator[Moment]:
    """Each moment, when `follow` has been given just the records that lead up to it."""
    opened = ended = tick = 0
    repairing = disturbed = False
    unsettled: set[int] = set()
    step = due = 0
    yield Moment("start", "Start", 0, 0)
    for record in records:
        if isinstance(record, trace.Header):
            if record.leaderless and (traffic := record.traffic):
                step = -(-traffic.ticks // _STEPS_OF_TIME)
                due = (traffic.start or 0) + step
            continue
        if step and record.tick > due:
            yield Moment("time", f"Tick {due:,}", due, 0)
            due += -(-(record.tick - due) // step) * step
        events = record.events if isinstance(record, trace.Happened) else []
        steps = [(item, event) for _, item, event in events if type(event) in (Round, Surveying, Settled)]
        opens = max((event.number for _, event in steps if type(event) is Round), default=0)
        surveying = {item for item, event in steps if type(event) is Surveying}
        if opened > ended and (opens > opened or (surveying and disturbed)):
            ended = opened
            yield Moment("round", f"Round {ended}", record.tick, ended)
        elif repairing and opens > opened:
            yield Moment("repair", "Surveyed again, and repaired", record.tick, ended)
        repairing = (repairing and not opens) or (bool(surveying) and disturbed)
        opened, tick = max(opened, opens), record.tick
        follow(record)
        if isinstance(record, trace.Changed):
            disturbed = True
            yield _fault(record.change, tick, ended)
        settling = {item for item, event in steps if type(event) is Settled}
        unsettled = (unsettled - settling) | surveying
        if settling and not unsettled:
            label = f"Round {opened}: settled" if opened > ended else "Settled"
            ended = opened
            yield Moment("settled", label + " again" * disturbed, tick, ended)
    yield Moment("end", "End", tick, opened)


def _fault(change: Change, tick: int, ended: int) -> Moment:
    gone = sum(weight is None for _, _, weight in change.links)
    effects = [
        (len(change.down), "node", "down"),
        (len(change.up), "node", "up"),
        (len(change.positions), "node", "moved"),
        (gone, "link", "lost"),
        (len(change.links) - gone, "link", "made"),
        (len(change.reads), "node", "with new demand"),
    ]
    said = ", ".join(f"{counted(count, noun)} {effect}" for count, noun, effect in effects if count)
    label = f"{change.kind.capitalize()}: {said or 'no effect'}"
    return Moment("movement" if change.kind == "mobility" else "fault", label, tick, ended, change.kind)


def thinned(every: Sequence[Moment], most: int) -> set[int]:
    """The indices of at most `most` moments, and the two ends. The commonest kinds are thinned first."""
    by_kind: dict[Kind, list[int]] = {}
    for index, moment in enumerate(every[1:-1], 1):
        by_kind.setdefault(moment.kind, []).append(index)
    kept = {0, len(every) - 1}
    for done, indices in enumerate(sorted(by_kind.values(), key=len)):
        share = min(len(indices), most // (len(by_kind) - done))
        kept.update(indices[-1 - step * len(indices) // share] for step in range(share))
        most -= share
    return kept


def places(shown: Sequence[Moment]) -> list[float]:
    """Each moment's place on an axis of rounds. Those between two rounds share the space evenly."""
    found: list[float] = []
    for ended, group in groupby(shown, lambda moment: moment.round):
        count = len(list(group))
        found += [round(ended + step / count, 4) for step in range(count)]
    return found
