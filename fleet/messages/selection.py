"""Which messages a user asks for."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Self

from msgspec.structs import replace

from ...runtime.control import Listening
from ...topologies import InputError
from ...topologies.errors import first_few

Names = str | int | Iterable[str | int] | None
Ticks = str | int | tuple[int | None, int | None] | None

LAST_TICK = Listening(()).last

_TICKS = re.compile(r"\s*([0-9]{1,18})?\s*(?:(:)\s*([0-9]{1,18})?\s*)?")
_MOST_LISTED = 40


@dataclass(frozen=True)
class Selection:
    """What any of `nodes` sent or was sent, of any of `kinds`, from `first` to `last`. Empty means all."""

    nodes: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()
    first: int = 0
    last: int = LAST_TICK

    @classmethod
    def of(cls, node: Names = None, kind: Names = None, ticks: Ticks = None) -> Self:
        """From the arguments of `SavedRun.messages`."""
        return cls(_names(node), _names(kind), *_ticks(ticks))

    def narrow(self, everything: Listening, kinds: Collection[str]) -> Listening:
        """What the regions are to listen for. Raises `InputError` for a name that the run does not have."""
        _require("node", self.nodes, everything.ids)
        _require("kind of message", self.kinds, kinds)
        nodes = frozenset(address for address, name in enumerate(everything.ids) if name in self.nodes)
        return replace(everything, nodes=nodes, kinds=frozenset(self.kinds), first=self.first, last=self.last)


def _names(given: Names) -> tuple[str, ...]:
    if given is None:
        return ()
    return tuple(dict.fromkeys(map(str, [given] if isinstance(given, str | int) else given)))


def _ticks(given: Ticks) -> tuple[int, int]:
    if given is None:
        return 0, LAST_TICK
    text = (
        ":".join("" if end is None else str(end) for end in given) if isinstance(given, tuple) else str(given)
    )
    if not (text.strip() and (found := _TICKS.fullmatch(text))):
        raise InputError(
            f"--ticks must be FROM:TO in whole ticks, such as 100:200, 100: or :200; found {text[:80]!r}"
        )
    first = int(found[1] or 0)
    last = int(found[3] or LAST_TICK) if found[2] else first
    if last < first:
        raise InputError(f"--ticks {first}:{last} ends before it begins; write {last}:{first}")
    return first, last


def _require(what: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name in known:
            continue
        folded = {each.casefold(): each for each in known}
        if close := get_close_matches(name[:200].casefold(), folded, 3, cutoff=0.8):
            advice = f"did you mean {' or '.join(repr(folded[each]) for each in close)}?"
        else:
            advice = f"it has {first_few(list(map(repr, known)), _MOST_LISTED)}"
        raise InputError(f"this run has no {what} {name[:80]!r}; {advice}")
