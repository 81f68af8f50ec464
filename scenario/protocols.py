"""The protocols that a run can name: loading those of plugins, and choosing one for a problem."""

import importlib.metadata
import os
import re
import sys
import traceback
from collections.abc import Sequence
from functools import cache
from os import PathLike
from types import ModuleType
from typing import TYPE_CHECKING

from ..agents.peer.peer import Peer
from ..protocol.program import ProgramSettings
from ..topologies.errors import InputError
from .definition import Outside, Protocol
from .modules import file_of, import_plugin, is_outdated
from .shipped import SHIPPED

if TYPE_CHECKING:
    from ..problems.base import Problem

ENTRY_POINTS = "cachefleet.protocols"
PROGRAM = "program"
"""The name of the protocol in a run with --program or --external."""


_PROTOCOLS = list(SHIPPED)
"""Ours, and then those that plugins have added."""
_OURS = len(SHIPPED)
_NAMES_OF_0_1 = (
    *("greedy-steiner", "greedy", "frontier", "refine", "radius-greedy", "cooperative-lru"),
    *("adaptive", "mean-rate", "ttl", "none", "on-change"),
)
_OBJECT = "a Protocol"


Plugin = str | PathLike[str] | ModuleType | Protocol

_MODULES: dict[tuple[str, str], tuple[str, str | None]] = {}
"""For each plugin's protocol: what offered it, and the name under which another process can load that."""


def load_plugins(plugins: Sequence[Plugin]) -> tuple[str, ...]:
    """Load each plugin's protocols, and return the names under which other processes can."""
    several = [plugins] if isinstance(plugins, str | PathLike | ModuleType | Protocol) else plugins
    return tuple(dict.fromkeys(filter(None, map(load_plugin, several))))


def load_plugin(plugin: Plugin) -> str | None:
    """Add a `Protocol`, or the `PROTOCOLS` of a module, a .py file or a module's name.

    Returns the name under which another process can load it, if there is one. A module whose source has
    changed is loaded anew.
    """
    if isinstance(plugin, Protocol):
        module = sys.modules.get(getattr(plugin.role, "__module__", ""))
        listed = module is not None and plugin in getattr(module, "PROTOCOLS", ()) and not is_outdated(module)
        return _register(_OBJECT, _name_of(module) if module and listed else None, [plugin])
    if not isinstance(plugin, str | PathLike | ModuleType):  # pyright: ignore[reportUnnecessaryIsInstance]
        raise InputError(f"a plugin is a module, its name or its file, or a Protocol; {plugin!r:.60} is none")
    if isinstance(plugin, ModuleType) and not (sys.modules.get(plugin.__name__) and _name_of(plugin)):
        return _register(plugin.__name__, _name_of(plugin), getattr(plugin, "PROTOCOLS", None))
    name = _name_of(plugin) or "" if isinstance(plugin, ModuleType) else os.fspath(plugin)
    try:
        module = import_plugin(name)
    except Exception as error:
        lines = [f for f in traceback.extract_tb(error.__traceback__) if f.name == "<module>"]
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        if lines and "dataclass" in (lines[-1].line or "") and "readonly" in cause:
            cause += "; a Message needs no @dataclass"
        if lines and not re.search(r", line \d+\)$", cause):
            cause += f" ({lines[-1].filename}, line {lines[-1].lineno})"
        raise InputError(f"the plugin {name!r} could not be loaded: {cause}") from error
    local = module.__name__ == "__main__" or module.__spec__ is None
    return _register(module.__name__, None if local else name, getattr(module, "PROTOCOLS", None))


def _name_of(module: ModuleType) -> str | None:
    file = file_of(module)
    return file and (module.__name__ if "." in module.__name__ or file.stem == "__init__" else str(file))


def _register(source: str, name: str | None, offered: object) -> str | None:
    protocols: list[object] = list(offered) if isinstance(offered, list | tuple) else []
    if not protocols:
        raise InputError(f"the plugin {source!r} must define PROTOCOLS, a list of cachefleet.fleet.Protocol")
    for protocol in protocols:
        if not isinstance(protocol, Protocol):
            raise InputError(f"the plugin {source!r} lists {protocol!r} in PROTOCOLS, which is no Protocol")
        key = protocol.problem, protocol.name
        at = next((at for at, known in enumerate(_PROTOCOLS) if (known.problem, known.name) == key), None)
        if at is None:
            _PROTOCOLS.append(protocol)
        elif _PROTOCOLS[at] == protocol and at < _OURS:
            continue
        elif _PROTOCOLS[at] == protocol or _may_replace(at, key, source):
            _PROTOCOLS[at] = protocol
        else:
            raise InputError(f"the plugin {source!r}: {key[0]} has a protocol {key[1]!r} already")
        _MODULES[key] = source, name
    return name


def _may_replace(at: int, key: tuple[str, str], source: str) -> bool:
    """A plugin may take the name of its own earlier self, and of one of ours that release 0.1 left free."""
    if at < _OURS:
        return key[1] not in _NAMES_OF_0_1
    before = _MODULES.get(key, (_OBJECT, None))[0]
    return before == source or _OBJECT in (before, source)


def require_importable(kind: str, name: str, purpose: str, otherwise: str) -> None:
    """Refuse a protocol that other processes cannot load."""
    if _MODULES.get((kind, name), ("", ""))[1] is None:
        raise InputError(
            f"{purpose} needs other processes, which cannot import the protocol {name!r} from a notebook or "
            f"a script: list it in the PROTOCOLS of a file of its own and pass that as the plugin{otherwise}"
        )


@cache
def _load_entry_points() -> None:
    for entry in importlib.metadata.entry_points(group=ENTRY_POINTS):
        load_plugin(entry.module)


def of_kind(kind: str) -> dict[str, Protocol]:
    """The loaded protocols for a kind of problem, by name."""
    _load_entry_points()
    return {protocol.name: protocol for protocol in _PROTOCOLS if protocol.problem == kind}


def find(kind: str, name: str) -> Protocol | None:
    """The loaded protocol of this name, or that of programs."""
    return _of_programs(kind) if is_outside(kind, name) else of_kind(kind).get(name)


def _of_programs(kind: str) -> Protocol:
    return Outside(PROGRAM, kind, Peer, settings=ProgramSettings)


def is_outside(kind: str, name: str | None) -> bool:
    """Whether this protocol's nodes are programs. A plugin may have taken the name."""
    return name == PROGRAM and name not in of_kind(kind)


def names(problem: "Problem", *, traffic: bool = True) -> list[str]:
    """The protocols that suit a problem, the default first. Without `traffic` that leaves out the peers."""
    unicast = getattr(problem, "update_model", None) == "unicast"
    suitable = (each for each in of_kind(problem.kind).values() if each.suits_unicast or not unicast)
    return [each.name for each in suitable if traffic or each.coordinator is not None]


def choose(problem: "Problem", name: str | None) -> Protocol:
    """The protocol of this name, or the default, if it suits the problem."""
    if isinstance(name, Protocol):
        raise InputError(f"protocol= takes a name: pass the Protocol in plugins=, and protocol={name.name!r}")
    if is_outside(problem.kind, name):
        if problem.kind == "freshness":
            raise InputError("programs place caches, so they cannot run freshness")
        return _of_programs(problem.kind)
    suitable, known = names(problem), of_kind(problem.kind)
    if name is None and suitable:
        name = suitable[0]
    if name is not None and name in suitable:
        return known[name]
    if name in known:
        cause = f'the protocol {name!r} shares update links, which update_model = "unicast" does not allow'
    elif others := [each.problem for each in _PROTOCOLS if each.name == name]:
        cause = f"{problem.kind} has no protocol {name!r}, which is for {', '.join(map(repr, others))}"
    else:
        cause = f"{problem.kind} has no protocol {name!r} (one of your own needs --plugin)"
    raise InputError(f"{cause}; choose from: {', '.join(suitable)}")


def setting_names(kind: str) -> set[str]:
    """The `[method]` keys that the protocols for a kind of problem read."""
    return {key for protocol in of_kind(kind).values() for key in protocol.settings.__struct_fields__}
