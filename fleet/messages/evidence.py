"""The messages that led up to a violation."""

import ast
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ...problems import Freshness, Problem
from ...runtime.log.entries import Entry
from ...topologies.errors import counted
from ..commands import command_line, without_command
from .replay import Batches
from .selection import Selection

MOST_RULES = 3
_MOST_NODES = 4
_TICKS_BEFORE = 50
_TICKS_UNSEEN = 500
"""How far back to look with no entry to go by. A node that serves a stale copy has long been silent."""
_UPKEEP = ("Advert", "Beacon")
"""The kinds that keep routes and links alive, whatever the protocol."""

_VIOLATION = re.compile(r"tick (\d+): ([^:]+): (.*)", re.DOTALL)
_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_NODES = re.compile(rf"\bnodes? ({_QUOTED}(?:, {_QUOTED})*)")


@dataclass(frozen=True)
class Breach:
    """A violation, as far as its text tells when and where."""

    rule: str
    tick: int
    nodes: tuple[str, ...]
    """Those that it names, or else the servers."""

    @property
    def subject(self) -> str:
        """Whose messages explain it, and up to when."""
        nodes = f"node{'s' * (len(self.nodes) > 1)} {', '.join(map(repr, self.nodes))}"
        return f"{nodes} up to the violation at tick {self.tick} ({self.rule})"

    def selection(self, entries: Sequence[Entry] = ()) -> Selection:
        """What shows these entries, and some before them."""
        since = entries[0]["tick"] - _TICKS_BEFORE if entries else self.tick - _TICKS_UNSEEN
        return Selection(self.nodes, (), max(since, 0), self.tick)

    def command(self, folder: str, plugins: Sequence[str] = (), entries: Sequence[Entry] = ()) -> str:
        """The command for `selection`."""
        words = ["messages", f"./{folder}" if folder.startswith("-") else folder]
        words += [word for node in self.nodes for word in ("--node", node)]
        words += ["--ticks", f"{self.selection(entries).first}:{self.tick}"]
        return command_line(*words, plugins=plugins)


def breaches(problem: Problem, violations: Iterable[str]) -> list[Breach]:
    """The first violation of each of the first few rules. The text is all that a saved result keeps."""
    found: dict[str, Breach] = {}
    ids = problem.topology.nodes
    users = [user.name for user in problem.users] if isinstance(problem, Freshness) else []
    for violation in violations:
        parts = _VIOLATION.match(without_command(violation))
        if parts is None or parts[2] in found or len(found) == MOST_RULES:
            continue
        named = [user for user in users if parts[3].startswith(f"{user} ")]
        named += [name for listed in _NODES.findall(parts[3]) for name in _unquoted(listed) if name in ids]
        nodes = tuple(dict.fromkeys(named or (ids[home] for home in problem.homes)))
        found[parts[2]] = Breach(parts[2], int(parts[1]), nodes[:_MOST_NODES])
    return list(found.values())


def _unquoted(listed: str) -> list[str]:
    try:
        return ast.literal_eval(f"[{listed}]")
    except (ValueError, SyntaxError):
        return []


class Evidence:
    """The last few messages of some nodes. Upkeep counts only if there is nothing else."""

    def __init__(self, count: int) -> None:
        self._spoken = deque[tuple[Entry, Counter[str]]](maxlen=count)
        """Each message, and the upkeep between it and the next."""
        self._upkeep = deque[Entry](maxlen=count)

    def add(self, entry: Entry) -> None:
        """Take the next message."""
        if entry["kind"] not in _UPKEEP:
            self._spoken.append((entry, Counter()))
        elif self._spoken:
            self._spoken[-1][1][entry["kind"]] += 1
        else:
            self._upkeep.append(entry)

    def narrow(self, ticks: int) -> None:
        """Forget what came over so many ticks before the last message."""
        while self._spoken and self._spoken[0][0]["tick"] < self._spoken[-1][0]["tick"] - ticks:
            self._spoken.popleft()

    @property
    def entries(self) -> list[Entry]:
        """What to show."""
        return [entry for entry, _ in self._spoken] or list(self._upkeep)

    @property
    def omission(self) -> str:
        """A sentence on what was left out since the first entry; empty if nothing was."""
        between = sum((upkeep for _, upkeep in self._spoken), Counter[str]())
        kinds = " and ".join(counted(count, f"{kind} message") for kind, count in sorted(between.items()))
        return kinds and f"Left out: {kinds}."


def last_messages(
    play: Callable[[Selection], Batches], found: Sequence[Breach], count: int
) -> list[Evidence]:
    """For each breach, the last that its nodes sent or were sent."""
    if not found:
        return []
    nodes = tuple({node: None for breach in found for node in breach.nodes})
    selection = Selection(nodes, last=max(breach.tick for breach in found))
    kept = [(breach, set(breach.nodes), Evidence(count)) for breach in found]
    for batch in play(selection):
        for breach, involved, evidence in kept:
            for entry in batch:
                if entry["tick"] <= breach.tick and not involved.isdisjoint([entry["from"], *entry["to"]]):
                    evidence.add(entry)
    return [evidence for _, _, evidence in kept]
