"""Run a scenario as a fleet of agents, solve it centrally, or do both and compare.

    from cachefleet import fleet

    result = fleet.run("scenario.toml", protocol="frontier")
    print(result.cost.total / result.reference.total)

Names are imported on first use, because every worker process imports this package and needs none of them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..runtime.control import RunError
    from ..scenario.faults import Faults
    from ..scenario.protocols import Protocol
    from ..scenario.scenario import Scenario
    from .api import run, run_async, solve, solve_async
    from .comparison import Comparison, compare, compare_async
    from .result import Result
    from .saved import SavedRun, load
    from .sweep.api import load_sweep, run_sweep
    from .sweep.records import Sweep
    from .verification import Verdict, check, replay

__all__ = [
    "Comparison",
    "Faults",
    "Protocol",
    "Result",
    "RunError",
    "SavedRun",
    "Scenario",
    "Sweep",
    "Verdict",
    "check",
    "compare",
    "compare_async",
    "load",
    "load_sweep",
    "replay",
    "run",
    "run_async",
    "run_sweep",
    "solve",
    "solve_async",
]

_EXPORTS = {
    ".api": ("run", "run_async", "solve", "solve_async"),
    ".comparison": ("Comparison", "compare", "compare_async"),
    ".result": ("Result",),
    ".saved": ("SavedRun", "load"),
    ".sweep.api": ("load_sweep", "run_sweep"),
    ".sweep.records": ("Sweep",),
    ".verification": ("Verdict", "check", "replay"),
    "..runtime.control": ("RunError",),
    "..scenario.faults": ("Faults",),
    "..scenario.protocols": ("Protocol",),
    "..scenario.scenario": ("Scenario",),
}


def __getattr__(name: str) -> object:
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
