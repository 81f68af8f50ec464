"""The mistakes of a user's protocol that do not stop its run."""

from collections.abc import Sequence

from ..protocol.events import AnyEvent, Granted, Holding, Released, Settled, Warned

WARNING = "warning: "
"""What such a note begins with."""


class Warnings:
    """Says each mistake once, where it was first seen."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._said: dict[tuple[str, str | None], str] = {}
        self._awaited: dict[tuple[int, int], tuple[int, int, str]] = {}
        """By item and node, the grants that have not arrived: the tick, who made it, and the line."""
        self._delivering: set[str] = set()
        """The lines whose grants have been seen to arrive."""

    @property
    def lines(self) -> list[str]:
        """What to tell the user."""
        return list(self._said.values())

    def follow(self, tick: int, node: int, item: int, event: AnyEvent, *, faults: bool) -> None:
        """Take an event. `faults` says whether any has happened yet, which can explain a lost grant."""
        if type(event) is Warned:
            self._warn(tick, node, event)
        elif type(event) is Granted and event.line:
            self._awaited[item, event.node] = tick, node, event.line
        elif not self._awaited:
            return
        elif type(event) is Holding and (grant := self._awaited.pop((item, node), None)):
            self._delivering.add(grant[2])
        elif type(event) is Released:
            self._awaited.pop((item, event.node), None)
        elif type(event) is Settled:
            text = (
                "a Grant was charged for and never sent; yield it in a Wave, after its node's Signed report"
            )
            for (of, to), (made, by, line) in self._awaited.items():
                if of == item and not (faults and line in self._delivering):
                    self._warn(made, by, Warned(text, line, to))

    def _warn(self, tick: int, node: int, warning: Warned) -> None:
        names, to = self._names, warning.to
        whom = (
            "" if to is None else f" for node {names[to]!r}" if 0 <= to < len(names) else f" for address {to}"
        )
        name = names[node] if node < len(names) else "a user"
        where = f" ({warning.line})" if warning.line else ""
        line = f"{WARNING}at tick {tick}, on node {name!r}{whom and ',' + whom}: {warning.text}{where}"
        self._said.setdefault((warning.text, warning.line), line)
