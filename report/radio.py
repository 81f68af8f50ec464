"""What a run took on its radio, for the terminal and the page."""

from collections.abc import Sequence

import numpy as np

from ..fleet.comparison import Row
from ..harness.radio.figures import Energy, RadioFigures
from . import nodes, palette
from .charts import Bar, Bars, Chart
from .wording import NONE, brief, duration, joules, number

_DAY = 86_400


def lifetime(days: float | None) -> str:
    return NONE if days is None else duration(days * _DAY)


def payback(radio: RadioFigures) -> str:
    return "never" if radio.payback_seconds is None else duration(radio.payback_seconds)


def rows(radio: RadioFigures | None, *, placed: bool = True) -> list[tuple[str, str]]:
    """A run's figures. Only a run that `placed` caches can pay for itself."""
    if radio is None:
        return []
    found = [
        ("Frames", f"{radio.frames:,}"),
        ("Largest packet", f"{radio.largest_packet:,} bytes"),
        ("Collisions", radio.collisions and f"{radio.collisions:,}"),
        ("Packets dropped by queues", radio.dropped and f"{radio.dropped:,}"),
        ("Time on the radio", duration(radio.seconds)),
        ("Energy of the radios", joules(radio.joules)),
        ("Hungriest node", radio.hungriest_node),
        ("Batteries emptied", radio.emptied and f"{len(radio.emptied):,}"),
        ("Lifetime", radio.lifetime_days and lifetime(radio.lifetime_days)),
        ("  without caching", radio.uncached_lifetime_days and lifetime(radio.uncached_lifetime_days)),
        ("First to die", radio.dies_first),
        ("Pays for itself after", placed and payback(radio)),
    ]
    return [(label, text) for label, text in found if isinstance(text, str)]


def _of(compared: Sequence[Row]) -> dict[str, RadioFigures]:
    return {row.method: row.result.radio for row in compared if row.result.radio}


def side_by_side(compared: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a table of each protocol's radio. Without `[radio]` it has no rows."""
    radios = _of(compared)
    placed = all(row.result.freshness is None for row in compared)
    columns = {
        "Method": list(radios),
        "Frames": [f"{each.frames:,}" for each in radios.values()],
        "Largest packet": [f"{each.largest_packet:,}" for each in radios.values()],
        "Collisions": [f"{each.collisions:,}" if each.collisions else NONE for each in radios.values()],
        "Time": [duration(each.seconds) for each in radios.values()],
        "Energy": [joules(each.joules) for each in radios.values()],
        "Lifetime": [lifetime(each.lifetime_days) for each in radios.values()],
        "Uncached": [lifetime(each.uncached_lifetime_days) for each in radios.values()],
        "First to die": [each.dies_first or NONE for each in radios.values()],
        "Payback": [payback(each) if placed else NONE for each in radios.values()],
    }
    shown = {name: cells for name, cells in columns.items() if any(cell != NONE for cell in cells)}
    return list(shown), list(map(list, zip(*shown.values(), strict=True)))


def columns(radio: RadioFigures, names: Sequence[str]) -> list[nodes.Column]:
    """Each node's energy, and then its parts."""
    none = Energy(sending=0, receiving=0, overhearing=0, listening=0)
    own = [radio.nodes.get(name, none) for name in names]
    labels = {"joules": "Radio energy (mJ)"} | {
        part: f"{part.capitalize()} (mJ)" for part in Energy.model_fields
    }
    return [
        nodes.column(label, np.array([1000 * getattr(each, part) for each in own]))
        for part, label in labels.items()
    ]


def parts(radio: RadioFigures) -> Bars:
    spent: dict[str, float] = radio.energy.model_dump()
    bars = [Bar(part.capitalize(), amount, joules(amount), palette.FLEET) for part, amount in spent.items()]
    return Bars(name="radio-energy", title="Where the radios' energy went", x_label="Joules", bars=bars)


def charts(compared: Sequence[Row]) -> list[Chart]:
    """Each protocol's energy and lifetime."""
    radios = {brief(method): each for method, each in _of(compared).items()}
    spent = [Bar(name, each.joules, joules(each.joules), palette.FLEET) for name, each in radios.items()]
    days = {name: each.lifetime_days for name, each in radios.items()}
    days["No caching"] = next((each.uncached_lifetime_days for each in radios.values()), None)
    lives = [
        Bar(name, value, number(value), palette.FLEET if name in radios else palette.GREY)
        for name, value in days.items()
        if value is not None
    ]
    found = [
        Bars(name="radio-joules", title="What each run took", x_label="Joules", bars=spent),
        Bars(name="lifetimes", title="Until the first battery is empty", x_label="Days", bars=lives),
    ]
    return [chart for chart in found if chart.bars]
