"""A message's fields as plain data, with nodes given by id."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Union, cast, get_args, get_origin, get_type_hints

from msgspec import Struct, to_builtins
from msgspec.structs import asdict

from ...protocol.wire import NOBODY, Address, Json

Convert = Callable[[Any], Any]

# A message need not use `Address`: whole numbers in fields of these names are taken for nodes too.
_ONE_NODE = {
    *("node", "anchor", "source", "origin", "target", "sender", "receiver", "neighbour", "neighbor"),
    *("peer", "parent", "server", "cache", "holder", "reader", "leader"),
}
_SOME_NODES = {"nodes", "neighbours", "neighbors", "sensors", "caches", "holders", "readers", "path", "route"}

_SCALARS = (int, float, str, bool, NoneType)


class Ids(dict[Any, Any]):
    """The id of each address. `NOBODY` is None, and what is no address stays as it is."""

    def __init__(self, ids: Sequence[str]) -> None:
        super().__init__(enumerate(ids))
        self[NOBODY] = None

    def __missing__(self, address: Any) -> Any:
        return address


class Fields:
    """Call it with a message. What each class needs is worked out once, from its annotations."""

    def __init__(self, ids: Ids) -> None:
        self._id: Convert = ids.__getitem__
        self._classes: dict[type, list[tuple[str, Convert]]] = {}

    def __call__(self, message: Struct) -> dict[str, Any]:
        if type(message) is Json:
            return message.fields()
        if (conversions := self._classes.get(type(message))) is None:
            conversions = self._classes[type(message)] = self._conversions(type(message))
        fields = asdict(message)
        for name, convert in conversions:
            fields[name] = convert(fields[name])
        return fields

    def _conversions(self, kind: type[Struct]) -> list[tuple[str, Convert]]:
        try:
            hints = get_type_hints(kind, include_extras=True)
        except NameError:
            hints = {}
        found = ((name, self._named(name, hints.get(name, Any))) for name in kind.__struct_fields__)
        return [(name, convert) for name, convert in found if convert]

    def _named(self, name: str, hint: Any) -> Convert | None:
        if name in _ONE_NODE and hint in (int, int | None):
            hint = Address
        elif name in _SOME_NODES and hint in (list[int], tuple[int, ...]):
            hint = list[Address]
        return self._typed(hint)

    def _typed(self, hint: Any) -> Convert | None:
        """How to make a value of this type plain; None if it is so already."""
        origin, parts = get_origin(hint), get_args(hint)
        if hint == Address:
            return self._id
        if hint in _SCALARS:
            return None
        if origin is Annotated:
            return self._typed(parts[0])
        if origin in (Union, UnionType) and len(parts) == 2 and NoneType in parts:
            inner = self._typed(parts[parts[0] is NoneType])
            return inner and (lambda value: None if value is None else inner(value))
        if origin is tuple and parts and ... not in parts:
            return _row([self._typed(part) for part in parts])
        if origin in (list, tuple, set, frozenset) and parts:
            each = self._typed(parts[0])
            order = _sorted if origin in (set, frozenset) else _listed
            return order if each is None else lambda values: order(map(each, values))
        if origin is dict and parts:
            key, each = self._id if parts[0] == Address else _same, self._typed(parts[1]) or _same
            return lambda pairs: {str(key(one)): each(other) for one, other in pairs.items()}
        return self._plain

    def _plain(self, value: Any) -> Any:
        """For a value of which the annotation says too little."""
        if type(value) in _SCALARS:
            return value
        if isinstance(value, Struct):
            return self(value)
        if isinstance(value, dict):
            return {str(key): self._plain(each) for key, each in cast("Mapping[Any, Any]", value).items()}
        if isinstance(value, list | tuple | set | frozenset):
            order = list if isinstance(value, list | tuple) else _sorted
            return order(map(self._plain, cast("Iterable[Any]", value)))
        return to_builtins(value, str_keys=True)


def _same(value: Any) -> Any:
    return value


def _listed(values: Iterable[Any]) -> list[Any]:
    return list(values)


def _sorted(values: Iterable[Any]) -> list[Any]:
    return sorted(values, key=repr)


def _row(columns: list[Convert | None]) -> Convert:
    conversions = [(at, convert) for at, convert in enumerate(columns) if convert]

    def row(values: Iterable[Any]) -> list[Any]:
        cells = list(values)
        for at, convert in conversions:
            cells[at] = convert(cells[at])
        return cells

    return row if conversions else list
