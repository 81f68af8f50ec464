"""What a sweep varied, and its means, as tables."""

from collections.abc import Sequence

from ..fleet.sweep.keys import LABEL
from ..fleet.sweep.measures import OF_SERVICE, RATIO
from ..fleet.sweep.records import Estimate, Group, Sweep
from .model import Table
from .wording import NONE, number

_MOST_VALUES = 12


def keys(sweep: Sweep) -> list[str]:
    return [key for axis in sweep.axes for key in telling(axis)]


def telling(axis: list[str]) -> list[str]:
    """A case's label stands for all of its keys."""
    return [LABEL] if LABEL in axis else axis


def title(sweep: Sweep) -> str:
    names = [key for key in sweep.varied if key != LABEL]
    return sweep.title or (f"A sweep over {', '.join(names)}" if names else "A sweep over seeds")


def varied(sweep: Sweep) -> Table:
    """Each key with its values, then the methods and the seeds."""
    rows: list[tuple[str, str]] = []
    for axis in sweep.axes:
        cases = dict.fromkeys(tuple(group.case[key] for key in axis) for group in sweep.summary)
        values = [" / ".join(map(_value, case)) for case in cases]
        rows.append((" / ".join(axis), _listed(values, "; " if len(axis) > 1 else ", ")))
    rows.append(("Methods", ", ".join(sweep.methods)))
    if seeds := sorted({run.seed for run in sweep.runs}):
        rows.append(("Seeds", _listed(list(map(str, seeds)), ", ")))
    return Table("What was varied", (), rows)


def _listed(values: Sequence[str], between: str) -> str:
    if len(values) > _MOST_VALUES:
        return between.join([*values[: _MOST_VALUES - 1], "...", values[-1]]) + f" ({len(values):,} in all)"
    return between.join(values)


def tables(sweep: Sweep, most: int) -> list[Table]:
    """What the readers noticed, where that was measured, and then the other measures."""
    served = [name for name in sweep.plot if name in OF_SERVICE]
    rest = [name for name in sweep.plot if name not in OF_SERVICE]
    if not (served and rest):
        return [table(sweep, most)]
    fleets = [group for group in sweep.summary[:most] if group.method.startswith("run:")]
    noticed = table(sweep.model_copy(update={"plot": served, "summary": fleets}), most)
    return [
        Table("What readers noticed", noticed.header, noticed.rows),
        table(sweep.model_copy(update={"plot": rest}), most),
    ]


def table(sweep: Sweep, most: int) -> Table:
    """At most so many rows."""
    varied = keys(sweep)
    rows = [
        [
            *(_value(group.case[key]) for key in varied),
            group.method,
            f"{group.runs} of {group.runs + group.left_out}" if group.left_out else str(group.runs),
            *(_cell(group, name) for name in sweep.plot),
        ]
        for group in sweep.summary[:most]
    ]
    names = [f"/ {sweep.reference}" if name == RATIO else name for name in sweep.plot]
    return Table("Means", [*varied, "Method", "Runs", *names], rows)


def remark(sweep: Sweep, most: int) -> str:
    """What to say under the table."""
    parts: list[str] = []
    if any(group.runs > 1 for group in sweep.summary):
        parts.append("Means over the seeds, ± half the width of a 95% Student-t interval.")
    if any(_partial(group, name) for group in sweep.summary[:most] for name in sweep.plot):
        parts.append("Where n is given, only so many runs have that measure, and the mean is theirs alone.")
    if len(sweep.summary) > most:
        parts.append(f"There are {len(sweep.summary) - most:,} more rows in summary.csv.")
    return " ".join(parts)


def _value(value: object) -> str:
    return NONE if value is None else " ".join(str(value).split())


def _partial(group: Group, measure: str) -> bool:
    """Whether only some runs have it: there is no lifetime, for one, while every battery lasts."""
    return measure in group.measures and group.measures[measure].n < group.runs


def _cell(group: Group, measure: str) -> str:
    text = _interval(group.measures.get(measure))
    return f"{text} (n = {group.measures[measure].n})" if _partial(group, measure) else text


def _interval(estimate: Estimate | None) -> str:
    if estimate is None or estimate.high is None:
        return number(estimate and estimate.mean)
    return f"{number(estimate.mean)} ± {number(float(f'{estimate.high - estimate.mean:.2g}'))}"
