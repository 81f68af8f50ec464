"""What a sweep stores, and what it returns."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from pydantic import Field

from ... import __version__
from ...harness.record import Record
from .. import notebook
from .measures import MEASURES, PLOTTABLE

Value = bool | int | float | str | None
"""A varied key's value. A list or a table is given as JSON text."""


def fingerprint(content: Any) -> str:
    """A short name for bytes, or for anything that JSON can hold."""
    data = content if isinstance(content, bytes) else json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:20]


class Ending(Record):
    """How a run ended."""

    status: Literal["ok", "violated", "skipped", "failed"]
    figures: dict[str, int | float] = Field(default_factory=dict)
    digest: str | None = None
    message: str = ""
    """The error, the violations or the notes."""


class Entry(Ending):
    """A line of the journal."""

    id: str


class Case(Record):
    """One setting of the varied keys."""

    values: dict[str, Value]
    fingerprint: str
    """Of the whole scenario and the content of its files."""


class Slot(NamedTuple):
    """A run that the sweep calls for. Its id covers all that decides the result."""

    id: str
    case: Case
    seed: int
    method: str


class Layout(Record):
    """Which runs a sweep consists of, and how to show them."""

    format: Literal[1] = 1
    cachefleet: str = __version__
    title: str
    axes: list[list[str]]
    cases: list[Case]
    seeds: list[int]
    methods: dict[str, str]
    """Each with the fingerprint of what else decides its results, such as a time limit."""
    reference: str
    own_reference: bool
    """Whether `reference` is the solver that a run under faults reports by itself."""
    plot: list[str] | None
    conditions: dict[str, str]
    """The keys and files that all runs rest on, kept in order to say which has changed."""

    @property
    def keys(self) -> list[str]:
        return [key for axis in self.axes for key in axis]

    def slots(self) -> Iterator[Slot]:
        for case in self.cases:
            for seed in self.seeds:
                for method, terms in self.methods.items():
                    yield Slot(fingerprint([case.fingerprint, seed, method, terms]), case, seed, method)


class Run(Ending):
    """A row of ``results.csv``."""

    case: dict[str, Value]
    seed: int
    method: str

    @classmethod
    def of(cls, slot: Slot, ending: Ending) -> "Run":
        fields = {name: getattr(ending, name) for name in Ending.model_fields}
        return cls(case=slot.case.values, seed=slot.seed, method=slot.method, **fields)


class Estimate(Record):
    """A mean over `n` seeds, with its 95% Student-t interval if there are two or more."""

    mean: float
    low: float | None
    high: float | None
    n: int


class Group(Record):
    """A row of ``summary.csv``: one method in one case, over the seeds."""

    case: dict[str, Value]
    method: str
    runs: int
    """Those that ended well. Only they are in the means."""
    left_out: int
    """Those that failed, were skipped or violated a check."""
    measures: dict[str, Estimate]


class Sweep(Record):
    """The runs of a sweep that have ended, and their means."""

    format: Literal[1] = 1
    title: str
    axes: list[list[str]]
    """The varied keys. Those in one list change together."""
    reference: str
    """The method that `ratio` divides by."""
    plot: list[str]
    """The measures to show."""
    planned: int
    runs: list[Run]
    summary: list[Group]

    @property
    def varied(self) -> dict[str, list[Value]]:
        """Each varied key's values."""
        keys = (key for axis in self.axes for key in axis)
        return {key: list(dict.fromkeys(group.case[key] for group in self.summary)) for key in keys}

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(group.method for group in self.summary))

    @property
    def averaged(self) -> list[str]:
        """The measures of which any group has a mean."""
        return [name for name in PLOTTABLE if any(name in group.measures for group in self.summary)]

    def to_pandas(self, *, means: bool = False) -> Any:
        """A `DataFrame` like ``results.csv``, or like ``summary.csv``, less the measures that no run has."""
        if means:
            parts = [f"{name}_{part}" for name in self.averaged for part in Estimate.model_fields]
            rows = [
                group.case
                | group.model_dump(include={"method", "runs", "left_out"})
                | {f"{name}_{part}": value for name, each in group.measures.items() for part, value in each}
                for group in self.summary
            ]
            return notebook.data_frame(rows, [*self.varied, "method", "runs", "left_out", *parts])
        names = [name for name in MEASURES if any(name in run.figures for run in self.runs)]
        rows = [run.case | run.model_dump() | run.figures for run in self.runs]
        return notebook.data_frame(
            rows, [*self.varied, "seed", "method", "status", *names, "digest", "message"]
        )

    def __repr_args__(self) -> Iterator[tuple[str, object]]:
        yield from {"title": self.title, "varied": list(self.varied), "methods": self.methods}.items()
        yield "planned", self.planned
        yield from Counter(run.status for run in self.runs).items()

    def _repr_html_(self) -> str:
        keys = list(self.varied)
        rows = [
            [
                *(group.case[key] for key in keys),
                group.method,
                group.runs,
                *(each.mean if (each := group.measures.get(name)) else None for name in self.plot),
            ]
            for group in self.summary[: notebook.MOST_ROWS]
        ]
        endings = ", ".join(f"{n:,} {how}" for how, n in Counter(run.status for run in self.runs).items())
        lines = [f"Means over the seeds. Of {self.planned:,} runs: {endings or 'none ended'}."]
        header = [*keys, "method", "runs", *self.plot]
        return notebook.html_table(self.title or "A sweep", header, rows, len(self.summary), lines)
