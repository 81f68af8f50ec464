"""A space-time diagram as SVG: a line for each node, time downwards, and an arrow for each delivery.

It has attributes and no style sheet, so it looks the same as a file and inside a page.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import zip_longest
from math import hypot

from ..fleet.messages.marks import Marks, marks_of
from ..fleet.messages.selection import LAST_TICK, Selection
from ..fleet.saved import SavedRun
from ..harness.base import ids_of
from ..runtime.log.entries import Entry
from .messages import line
from .palette import BLUE, FAULT, GREEN, GREY, INK, ORANGE, PALE, PURPLE, SKY
from .wording import brief, legible

MOST_ARROWS = 5000
MOST_NODES = 100
MOST_READS = 1000

_LEFT, _COLUMN, _TOP, _LABEL, _SLOPE, _GAP = 64, 92, 112, 13, 18, 12
_NARROWEST = 760
_LANES = 4
_FEW_NODES = 12
"""A network that is no larger is drawn whole, unless nodes are chosen."""
_COLOURS = (BLUE, PURPLE, ORANGE, SKY, INK)
_HEADINGS_EVERY = 700
_SHARE_TRAVELLED = 0.7
"""Of the way to its receiver, by a message that was lost."""

Arrow = tuple[str, int | None]
"""A receiver and the tick of arrival; None if it was lost."""


class Diagram:
    """Give it entries in order. It keeps as many as a picture has room for, and counts the rest."""

    def __init__(self, selection: Selection) -> None:
        self.selection = selection
        self.drawn: list[tuple[Entry, list[Arrow]]] = []
        self.offered = 0
        self._nodes = set(selection.nodes)
        self._arrows = 0

    def add(self, entries: Sequence[Entry]) -> None:
        chosen = self.selection.nodes
        for entry in entries if len(self.drawn) == self.offered else ():
            ticks = entry.get("arrived") or [entry["tick"] + 1] * len(entry["delivered"])
            arrows: list[Arrow] = [*zip(entry["delivered"], ticks, strict=True)]
            arrows += [(node, None) for node in entry["lost"]]
            if chosen and entry["from"] not in chosen:
                arrows = [arrow for arrow in arrows if arrow[0] in chosen]
            nodes = self._nodes.union([entry["from"]], (node for node, _ in arrows))
            self._arrows += len(arrows) or 1
            if self.drawn and (self._arrows > MOST_ARROWS or len(nodes) > max(MOST_NODES, len(self._nodes))):
                break
            self._nodes = nodes
            self.drawn.append((entry, arrows))
        self.offered += len(entries)

    @property
    def shortfall(self) -> str | None:
        """What to tell the user if it is not all there."""
        if len(self.drawn) == self.offered:
            return None
        return (
            f"only the first {len(self.drawn):,} of {self.offered:,} messages are drawn, up to tick "
            f"{self.drawn[-1][0]['tick']}; choose others with --ticks, --node or --kind"
        )

    def svg(self, run: SavedRun, violation: tuple[int, str] | None = None) -> str:
        """The picture, with the run's faults and reads, and perhaps a violation's tick and rule."""
        ids, chosen = ids_of(run.problem), self.selection
        last = self.drawn[-1][0]["tick"] if self.shortfall else chosen.last
        whole = len(ids) <= _FEW_NODES and not chosen.nodes
        nodes = [name for name in dict.fromkeys(ids) if whole or name in self._nodes]
        marks = marks_of(run.trace(), ids, set(nodes), range(chosen.first, last + 1), MOST_READS)
        remarks = [self.shortfall] if self.shortfall else []
        if self.shortfall and marks.next_crash is not None:
            remarks.append(f"the next crash is at tick {marks.next_crash}")
        if marks.more_reads:
            remarks.append(f"{marks.more_reads:,} later reads are not drawn")
        title = f"{run.manifest.method}: {self._subject()}"
        return "\n".join(_Picture(self.drawn, nodes, marks, violation).parts(title, "; ".join(remarks)))

    def _subject(self) -> str:
        chosen = self.selection
        text = f"{len(self.drawn):,} {', '.join(chosen.kinds)} message{'s' * (len(self.drawn) != 1)}"
        if chosen.nodes:
            text += f" from or to {', '.join(map(brief, chosen.nodes))}"
        if chosen.first or chosen.last != LAST_TICK:
            text += f", ticks {chosen.first} to {'the end' if chosen.last == LAST_TICK else chosen.last}"
        return " ".join(text.split())


class _Picture:
    """Only ticks in which something happens get a row, as high as its busiest sender needs."""

    def __init__(
        self,
        drawn: list[tuple[Entry, list[Arrow]]],
        nodes: list[str],
        marks: Marks,
        violation: tuple[int, str] | None,
    ) -> None:
        self._drawn, self._marks, self._violation = drawn, marks, violation
        self._x = {node: _LEFT + _COLUMN // 2 + at * _COLUMN for at, node in enumerate(nodes)}
        self._width = max(_LEFT + (len(nodes) + 1) * _COLUMN, _NARROWEST)
        ticks = {tick for _, arrows in drawn for _, tick in arrows if tick is not None}
        ticks.update(entry["tick"] + 1 for entry, _ in drawn if entry["lost"])
        ticks.update(
            each[0] for each in (*marks.switches, *marks.faults, *([violation] if violation else ()))
        )
        ticks.update(tick for read in marks.reads for tick in (read.began, read.ended))
        labels = dict.fromkeys(ticks, 0)
        for (tick, _), count in Counter((entry["tick"], entry["from"]) for entry, _ in drawn).items():
            labels[tick] = max(labels.get(tick, 0), count)
        self._y: dict[int, int] = {}
        self._headings = [_TOP - 22]
        y = _TOP
        for tick, following in zip_longest(rows := sorted(labels), rows[1:], fillvalue=-1):
            self._y[tick] = y
            y += labels[tick] * _LABEL + _SLOPE + (0 if following == tick + 1 else _GAP)
            if following >= 0 and y - self._headings[-1] > _HEADINGS_EVERY:
                self._headings.append(y)
                y += _SLOPE
        self._bottom = y

    def parts(self, title: str, remark: str) -> Iterator[str]:
        width, height = max(self._width, 24 + 6 * len(remark)), self._bottom + 12
        yield (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" role="img" '
            f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="11" fill="{INK}">'
        )
        yield f'{_title(title)}<rect width="{width}" height="{height}" fill="#fff"/>'
        yield _text(12, 22, title, 'font-size="14" font-weight="bold"') + _text(
            12, 39, remark, f'fill="{FAULT}"'
        )
        yield from _legend(58)
        yield _text(_LEFT - 16, _TOP - 18, "tick", f'text-anchor="end" fill="{GREY}"')
        for tick, y in self._y.items():
            yield _line(_LEFT - 10, y, self._width - 12, y, "#eef1f4")
            yield _text(_LEFT - 16, y + 4, str(tick), f'text-anchor="end" fill="{GREY}"')
        yield from self._lifelines()
        labels: list[str] = []
        yield from self._messages(labels)
        yield from labels
        yield from self._reads()
        yield from self._faults()
        yield "</svg>\n"

    def _lifelines(self) -> Iterator[str]:
        for node, x in self._x.items():
            y, on = _TOP - 12, node not in self._marks.down
            turns = [(self._y[tick], now) for tick, name, now in self._marks.switches if name == node]
            for until, now in [*turns, (self._bottom, on)]:
                yield _line(x, y, x, until, *((GREY, "") if on else (FAULT, 'stroke-dasharray="1 4"')))
                y, on = until, now
            for y in self._headings:
                name = _halo(
                    x, y + 4, brief(node, 13), 'text-anchor="middle" font-weight="bold" font-size="12"'
                )
                yield f"<g>{_title(f'node {node}')}{name}</g>"

    def _messages(self, labels: list[str]) -> Iterator[str]:
        colours, stacked = {"Beacon": PALE, "Echo": GREY}, Counter[tuple[int, str]]()
        for entry, arrows in self._drawn:
            tick, sender, kind = entry["tick"], entry["from"], entry["kind"]
            colour = colours.setdefault(kind, _COLOURS[(len(colours) - 2) % len(_COLOURS)])
            stacked[tick, sender] += 1
            x, y = self._x[sender], self._y[tick] + stacked[tick, sender] * _LABEL - 3
            shapes = [
                _lost(x, y, self._x[node], self._y[tick + 1])
                if arrived is None
                else _arrow(x, y, self._x[node], self._y[arrived], colour)
                for node, arrived in arrows
            ]
            tip = _title(line(entry).strip())
            yield f'<g class="message">{tip}{"".join(shapes)}{_dot(x, y, 2.2, colour, colour)}</g>'
            ink = f'font-size="10" fill="{GREY if kind == "Beacon" else INK}"'
            labels.append(f"<g>{tip}{_halo(x + 7, y + 1, brief(kind, 15), ink)}</g>")

    def _reads(self) -> Iterator[str]:
        """A node's reads that overlap stand side by side."""
        busy_until = {node: [-1] * _LANES for node in self._x}
        for read in self._marks.reads:
            lanes = busy_until[read.node]
            lane = min(range(_LANES), key=lambda at: max(lanes[at], read.began - 1))
            lanes[lane] = read.ended
            outcome = "answered" if read.answered else "failed"
            tip = _title(f"read by {read.node} at tick {read.began}, {outcome} at tick {read.ended}")
            x = self._x[read.node] - 9 * (lane + 1)
            shape = _read(x, self._y[read.began], self._y[read.ended], read.answered)
            yield f'<g class="read {outcome}">{tip}{shape}</g>'

    def _faults(self) -> Iterator[str]:
        for tick, node, on in self._marks.switches:
            x, y, word = self._x[node], self._y[tick], "start" if on else "crash"
            label = _halo(
                x - 10, y + 4, word, f'text-anchor="end" font-weight="bold" fill="{GREEN if on else FAULT}"'
            )
            tip = _title(f"{word} of {node} at tick {tick}")
            yield f'<g class="{word}">{tip}{_switch(x, y, on)}{label}</g>'
        bands: dict[int, dict[str, None]] = {}
        for tick, kind in self._marks.faults:
            bands.setdefault(tick, {})[kind] = None
        if self._violation:
            bands.setdefault(self._violation[0], {})[f"violation: {self._violation[1]}"] = None
        for tick, kinds in bands.items():
            y, right = self._y[tick], self._width - 12
            label = _halo(
                right, y - 4, ", ".join(kinds), f'text-anchor="end" font-weight="bold" fill="{FAULT}"'
            )
            yield f'<g class="fault">{_line(_LEFT - 10, y, right, y, FAULT)}{label}</g>'


def _legend(y: int) -> Iterable[str]:
    keys = [
        (12, _arrow(12, y, 40, y, BLUE), "delivered"),
        (116, _lost(116, y, 152, y), "lost"),
        (190, _switch(210, y, False), "crash"),
        (272, _switch(292, y, True), "start"),
        (348, _read(370, y - 6, y + 6, True), "read, to its answer"),
        (502, _read(524, y - 6, y + 6, False), "read that failed"),
    ]
    return (shape + _text(x + 34, y + 4, name) for x, shape, name in keys)


def _arrow(x: float, y: float, to_x: float, to_y: float, colour: str) -> str:
    length = hypot(to_x - x, to_y - y) or 1
    along, across = (to_x - x) / length, (to_y - y) / length
    back_x, back_y = to_x - 7 * along, to_y - 7 * across
    corners = [(to_x, to_y), *((back_x + side * across, back_y - side * along) for side in (2.5, -2.5))]
    points = " ".join(f"{one:.1f},{other:.1f}" for one, other in corners)
    return f'{_line(x, y, to_x, to_y, colour)}<polygon points="{points}" fill="{colour}"/>'


def _lost(x: float, y: float, to_x: float, to_y: float) -> str:
    # It ends in the last gap before its receiver, so that it is plain whose it was.
    share = 1 - (1 - _SHARE_TRAVELLED) * min(_COLUMN / (abs(to_x - x) or 1), 1)
    end_x, end_y = x + share * (to_x - x), y + share * (to_y - y)
    dashes = _line(x, y, end_x, end_y, FAULT, 'stroke-dasharray="4 3"')
    return f'<g class="lost">{dashes}{_cross(end_x, end_y, 3.5, FAULT)}</g>'


def _read(x: float, began: float, ended: float, answered: bool) -> str:
    colour = GREEN if answered else FAULT
    end = _dot(x, ended, 3.5, colour, colour) if answered else _cross(x, ended, 4, colour)
    return _line(x, began, x, ended, colour, 'stroke-width="2"') + _dot(x, began, 3.5, "#fff", colour) + end


def _switch(x: float, y: float, on: bool) -> str:
    if on:
        return f'<polygon points="{x - 7},{y - 6} {x + 7},{y - 6} {x},{y + 7}" fill="{GREEN}"/>'
    return f'<rect x="{x - 7}" y="{y - 7}" width="14" height="14" fill="{FAULT}"/>{_cross(x, y, 4, "#fff")}'


def _cross(x: float, y: float, arm: float, colour: str) -> str:
    path = f"M{x - arm:.1f} {y - arm:.1f}l{2 * arm} {2 * arm}m0 {-2 * arm}l{-2 * arm} {2 * arm}"
    return f'<path d="{path}" stroke="{colour}" stroke-width="2" fill="none"/>'


def _dot(x: float, y: float, radius: float, fill: str, edge: str) -> str:
    return f'<circle cx="{x}" cy="{y}" r="{radius}" fill="{fill}" stroke="{edge}" stroke-width="1.5"/>'


def _line(x: float, y: float, to_x: float, to_y: float, colour: str, more: str = "") -> str:
    return f'<line x1="{x}" y1="{y}" x2="{to_x:.1f}" y2="{to_y:.1f}" stroke="{colour}" {more}/>'


def _text(x: float, y: float, text: str, more: str = "") -> str:
    return f'<text x="{x}" y="{y}" {more}>{escape(legible(text))}</text>'


def _halo(x: float, y: float, text: str, more: str) -> str:
    """Text that stays legible over lines."""
    return _text(x, y, text, f'{more} stroke="#fff" stroke-width="3" paint-order="stroke"')


def _title(text: str) -> str:
    return f"<title>{escape(legible(text))}</title>"
