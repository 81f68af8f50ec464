"""Where the modules and names of release 0.1 are now, so that its plugins can still import them."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_STACK = ("home", "lease", "links", "node", "reading", "role", "routing", "station", "survey", "tree")
_MODULES = {f"agents.{name}": f"agents.stack.{name}" for name in _STACK} | {
    "agents.ball": "agents.radius_greedy.ball",
    "agents.bidding": "agents.greedy",
    "agents.catchment": "agents.frontier.catchment",
    "agents.directory": "agents.cooperative_lru.directory",
    "agents.ranging": "agents.refine.ranging",
    "agents.read_write_greedy": "agents.greedy",
    "agents.reallocation": "agents.radius_greedy.reallocation",
    "agents.slope": "agents.frontier.slope",
    "agents.update_greedy": "agents.greedy_steiner agents.greedy",
    "coordinator.auction": "coordinator.greedy",
    "coordinator.draft": "coordinator.frontier.draft",
    "coordinator.pacer": "coordinator.cooperative_lru",
    "coordinator.planner": "coordinator.radius_greedy",
    "coordinator.roll_call": "coordinator.freshness",
    "coordinator.sampled_cost": "coordinator.refine.sampled_cost",
    "fleet.control": "runtime.control",
    "fleet.faults": "scenario.faults",
    "fleet.protocols": "scenario.definition scenario.shipped scenario.protocols",
    "fleet.scenario": "scenario.instance",
    "fleet.trace": "harness.trace",
    "protocol.allocation": "protocol.radius_greedy",
    "protocol.bidding": "protocol.greedy",
    "protocol.lru": "protocol.cooperative_lru",
    "protocol.offers": "protocol.frontier.offers",
}
# A renamed class of a module that stayed has its old name at the end of that module.
_NAMES = {
    "ALLOCATION": "RADIUS_GREEDY",
    "AllocationSettings": "RadiusGreedySettings",
    "Conduct": "NodeRole",
    "Pacer": "CooperativeLruCoordinator",
    "Planner": "RadiusGreedyCoordinator",
    "RollCall": "FreshnessCoordinator",
}


class MovedModules:
    """An import hook, which is asked only for modules that have no file."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        return ModuleSpec(name, self) if package == __package__ and old in _MODULES else None  # pyright: ignore[reportArgumentType]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        names = vars(module)
        for new in _MODULES[module.__name__.partition(".")[2]].split():
            found = vars(import_module(f".{new}", __package__))
            names.update({name: value for name, value in found.items() if not name.startswith("__")})
        names.update({old: names[new] for old, new in _NAMES.items() if new in names})


def install() -> None:
    sys.meta_path.append(MovedModules())
