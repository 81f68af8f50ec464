"""Networks: the type, generators, file readers and graph algorithms.

Names are imported on first use: a worker process needs only `InputError`, and should not wait for scipy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import InputError

if TYPE_CHECKING:
    from .connectivity import require_connected
    from .convert import from_networkx, to_networkx
    from .demand import DemandTable, read_demand_table
    from .export import export_placement, export_topology
    from .generators import complete, grid, random_tree, unit_disk
    from .readers import read_topology
    from .readings import Readings, Series, read_readings
    from .requests import Requests, read_requests
    from .text import read_text
    from .topology import Topology

__all__ = [
    "DemandTable",
    "InputError",
    "Readings",
    "Requests",
    "Series",
    "Topology",
    "complete",
    "export_placement",
    "export_topology",
    "from_networkx",
    "grid",
    "random_tree",
    "read_demand_table",
    "read_readings",
    "read_requests",
    "read_text",
    "read_topology",
    "require_connected",
    "to_networkx",
    "unit_disk",
]

_MODULES = {
    "connectivity": ["require_connected"],
    "convert": ["from_networkx", "to_networkx"],
    "demand": ["DemandTable", "read_demand_table"],
    "export": ["export_placement", "export_topology"],
    "generators": ["complete", "grid", "random_tree", "unit_disk"],
    "readers": ["read_topology"],
    "readings": ["Readings", "Series", "read_readings"],
    "requests": ["Requests", "read_requests"],
    "text": ["read_text"],
    "topology": ["Topology"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
