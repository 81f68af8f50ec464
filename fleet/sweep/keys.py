"""The ``[sweep]`` table, and the cases that it spells out."""

import math
from collections.abc import Iterator, Mapping
from copy import deepcopy
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from ...scenario.mistakes import nearest
from ...scenario.values import Amount, Table, whole, whole_seed
from .measures import PLOTTABLE

Keys = dict[str, Any]

MOST_CASES = 10_000
MOST_RUNS = 100_000
LABEL = "label"
"""Names a case, and is no key of the scenario."""


def _seeds(value: Any) -> int | list[int]:
    if not isinstance(value, list):
        return whole(1, MOST_RUNS)(value)
    seeds = [whole_seed(seed) for seed in value]
    if not seeds or len(set(seeds)) < len(seeds):
        raise ValueError("write how many seeds to take, or a list that names each once")
    return seeds


def _names(value: Any) -> list[str]:
    names: Any = [value] if isinstance(value, str) else value
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise ValueError("write a list of names in quotes")
    return list(dict.fromkeys(names))


def dotted(table: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """Each value under its dotted key. A table that is given under a dotted key stays one value."""
    for key, value in table.items():
        if isinstance(value, dict) and value and "." not in key:
            yield from dotted(value, f"{above}{key}.")
        else:
            yield above + key, value


def _changes(table: Any) -> Keys:
    if not isinstance(table, dict):
        raise ValueError('write a table of scenario keys, such as { "problem.budget" = … }')
    changes = dict(dotted(table))
    for key in (key for key in changes if key.partition(".")[0] in ("seed", "sweep")):
        raise ValueError(f"{key} cannot be varied; [sweep] has the keys seeds and methods")
    return changes


def _lists(table: Any) -> dict[str, list[Any]]:
    lists = _changes(table)
    for key, values in lists.items():
        if not isinstance(values, list) or not values:
            raise ValueError(f"write the values of {key} as a list, such as [1, 2]")
    return lists


Names = Annotated[list[str], BeforeValidator(_names)]


class Extent(Table):
    """How much is run."""

    seeds: Annotated[int | list[int], BeforeValidator(_seeds)] = 1
    """How many seeds to take, counted from the scenario's own; or a list of them."""
    methods: Names = Field(default_factory=list)
    """A list of `run:NAME` and `solve:NAME`. By default, the problem's default protocol and its reference."""
    vary: Annotated[dict[str, list[Any]], BeforeValidator(_lists)] = Field(default_factory=dict)
    """A list of values for each dotted key. Every combination is run."""
    cases: list[Annotated[Keys, BeforeValidator(_changes)]] = Field(default_factory=list)
    """A list of tables, for keys that change together. A `label` in one names it."""
    time_limit: Amount | None = None
    """The seconds that each solver gets."""

    @property
    def axes(self) -> list[list[str]]:
        """The keys that change together: those of `cases`, then each of `vary` by itself."""
        together = sorted(dict.fromkeys(key for case in self.cases for key in case), key=LABEL.__ne__)
        return [*([together] if together else []), *([key] for key in self.vary)]

    def changes(self) -> Iterator[Keys]:
        """What each case sets: every one of `cases` with every combination of `vary`."""
        for case, *values in product(self.cases or [{}], *self.vary.values()):
            yield case | dict(zip(self.vary, values, strict=True))

    @model_validator(mode="after")
    def _can_be_spelt_out(self) -> Self:
        for key in (key for case in self.cases for key in case if key in self.vary):
            raise ValueError(f"{key} is in both vary and cases; keep it in one")
        cases = max(len(self.cases), 1) * math.prod(map(len, self.vary.values()))
        if cases > MOST_CASES:
            raise ValueError(f"it has {cases:,} cases, and the limit is {MOST_CASES:,}")
        return self


class SweepKeys(Extent):
    """The whole table."""

    title: str = ""
    """The heading of the report."""
    reference: str | None = None
    """The method that `ratio` divides by. By default the problem's reference, or else the first method."""
    transport: Literal["mqtt", "sim"] = "sim"
    """How the protocols' messages travel."""
    plot: Names | None = None
    """The measures to draw and print."""
    quick: Extent | None = None
    """What `--quick` puts in place of `seeds`, `methods`, `vary`, `cases` and `time_limit`."""

    @field_validator("plot")
    @classmethod
    def _are_measures(cls, names: list[str] | None) -> list[str] | None:
        for name in (name for name in names or () if name not in PLOTTABLE):
            raise ValueError(f"{name!r} is no measure; {nearest(name, PLOTTABLE)}")
        return names


class SweepFile(Table):
    """A scenario file, of which only the sweep is checked: the rest may lack keys that the sweep sets."""

    model_config = ConfigDict(extra="ignore")

    sweep: SweepKeys


def changed(keys: Keys, changes: Keys) -> Keys:
    """A copy of a scenario's keys with the changes made. Raises `ValueError` for a key that has no place."""
    keys = deepcopy(keys)
    # Whole tables first, so that a key inside one is not lost.
    for key in sorted(changes.keys() - {LABEL}, key=lambda key: (key.count("."), key)):
        *above, last = key.split(".")
        holder: Any = keys
        for part in above:
            at = _slot(holder, part, key)
            holder = holder.setdefault(at, {}) if isinstance(holder, dict) else holder[at]
        holder[_slot(holder, last, key)] = deepcopy(changes[key])
    return keys


def value_at(keys: Keys, key: str) -> Any:
    """The value under a dotted key, or None."""
    found: Any = keys
    try:
        for part in key.split("."):
            found = found[_slot(found, part, key)]
    except (KeyError, ValueError):
        return None
    return found


def _slot(holder: Any, part: str, key: str) -> Any:
    if isinstance(holder, dict):
        return part
    if not isinstance(holder, list):
        raise ValueError(f"{key} cannot be set: what stands before {part!r} is a value, not a table")
    if not (part.isdecimal() and 1 <= int(part) <= len(holder)):
        raise ValueError(f"{key} cannot be set: in place of {part!r}, write a number from 1 to {len(holder)}")
    return int(part) - 1
