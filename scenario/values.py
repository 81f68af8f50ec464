"""The kinds of value that scenario keys take. Each refuses anything else with what to write instead."""

import os
import re
from collections.abc import Callable
from numbers import Real
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict

from ..topologies.source import clean_id

T = TypeVar("T")

LARGEST = 1e15
"""No amount is larger, so that sums of products stay far from overflow."""

_PERCENT = re.compile(r"\s*([0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+)\s*%\s*")


class Table(BaseModel):
    """A table of the scenario file."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def fraction(percentage: str) -> float:
    """0.25 for "25%"."""
    found = _PERCENT.fullmatch(percentage)
    if not found:
        raise ValueError('write a percentage such as "25%"')
    return float(found[1]) / 100


def node_id(value: Any) -> str:
    """The id that a string or a number names, or from Python a tuple, as networkx's lattices use."""
    if not (isinstance(value, str | tuple) or _is_number(value)):
        raise ValueError('write a node\'s id, such as "17"')
    return clean_id(str(int(value) if isinstance(value, float) and value.is_integer() else value))


def _is_number(value: object) -> bool:
    return not isinstance(value, bool) and isinstance(value, Real)


def _amount(value: Any) -> float:
    if not (_is_number(value) and 0 <= value <= LARGEST):
        raise ValueError(f"write a number from 0 to {LARGEST:.0e}")
    return float(value)


def _signed(value: Any) -> float:
    if not (_is_number(value) and abs(value) <= LARGEST):
        raise ValueError(f"write a number from -{LARGEST:.0e} to {LARGEST:.0e}")
    return float(value)


def _positive(value: Any) -> float:
    if not (_is_number(value) and 0 < value <= LARGEST):
        raise ValueError(f"write a number above 0, and at most {LARGEST:.0e}")
    return float(value)


def whole(low: int, high: int) -> Callable[[Any], int]:
    """Takes a whole number from `low` to `high`."""

    def check(value: Any) -> int:
        if not (_is_number(value) and low <= value <= high and value == int(value)):
            raise ValueError(f"write a whole number from {low} to {high:,}")
        return int(value)

    return check


def between(low: float, high: float) -> Callable[[Any], float]:
    """Takes a number from `low` to `high`."""

    def check(value: Any) -> float:
        if not (_is_number(value) and low <= value <= high):
            raise ValueError(f"write a number from {low:g} to {high:g}")
        return float(value)

    return check


def _range(value: Any) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("write [low, high]")
    low, high = map(_amount, value)
    if low > high:
        raise ValueError("write [low, high], the smaller first")
    return low, high


def _draw(value: Any) -> float | tuple[float, float]:
    if isinstance(value, str):
        raise ValueError("write a number or [low, high], without quotes")
    return _range(value) if isinstance(value, list | tuple) else _amount(value)


def _by_name(value: Any, each: Callable[[Any], T]) -> dict[str, T]:
    if not isinstance(value, dict) or not value:
        raise ValueError("write a table such as { a = 1, b = 2 }")
    return {node_id(name): each(entry) for name, entry in value.items()}


def _per_node(value: Any) -> float | tuple[float, float] | dict[str, float]:
    return _by_name(value, _amount) if isinstance(value, dict) else _draw(value)


def column_roles(value: Any) -> dict[str, str | int]:
    """For each role, a column's header or its number from 1."""
    return _by_name(value, lambda column: column if isinstance(column, str) else whole(1, 10**6)(column))


def _budget(value: Any) -> float | str:
    if not isinstance(value, str):
        return _amount(value)
    if not _PERCENT.fullmatch(value):
        raise ValueError('write a number without quotes, or a percentage such as "25%"')
    return value


def _path(value: Any) -> str:
    path = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(path, str) or not path or "\0" in path:
        raise ValueError("write a file's path in quotes")
    return path


def _selection(value: Any) -> str | tuple[str, ...]:
    if isinstance(value, list | tuple):
        return tuple(map(node_id, value))
    if not isinstance(value, str) or not _PERCENT.fullmatch(value) or fraction(value) > 1:
        raise ValueError('write a percentage from "0%" to "100%", or a list of ids')
    return value


whole_seed = whole(0, 2**63 - 1)

Seed = Annotated[int, BeforeValidator(whole_seed)]
FilePath = Annotated[str, BeforeValidator(_path)]
NodeId = Annotated[str, BeforeValidator(node_id)]
NodeByItem = Annotated[dict[str, str], BeforeValidator(lambda value: _by_name(value, node_id))]
Amount = Annotated[float, BeforeValidator(_amount)]
Signed = Annotated[float, BeforeValidator(_signed)]
Positive = Annotated[float, BeforeValidator(_positive)]
Range = Annotated[tuple[float, float], BeforeValidator(_range)]
Draw = Annotated[float | tuple[float, float], BeforeValidator(_draw)]
PerNode = Annotated[float | tuple[float, float] | dict[str, float], BeforeValidator(_per_node)]
ColumnRoles = Annotated[dict[str, str | int], BeforeValidator(column_roles)]
Budget = Annotated[float | str, BeforeValidator(_budget)]
Selection = Annotated[str | tuple[str, ...], BeforeValidator(_selection)]


class FileKeys(Table):
    """A table that may name a file, with the keys that settle how to read an ambiguous one."""

    file: FilePath | None = None
    """The file to read, relative to the scenario."""
    encoding: str | None = None
    """The file's code page, such as `cp1250`, if it cannot be told from the content."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, if it cannot be told from the content."""
    sheet: str | None = None
    """The sheet of a workbook. By default, the first visible one that holds a table."""
