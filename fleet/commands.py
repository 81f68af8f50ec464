"""The commands that are given to the user, to see a violation again."""

import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..runtime.hosting import Hosting
from ..scenario.scenario import Scenario

_TO_REPLAY = "; to replay: "


def command_line(*words: str, plugins: Iterable[str] = ()) -> str:
    """A `cachefleet` command, quoted for a shell."""
    return shlex.join(["cachefleet", *words, *(word for module in plugins for word in ("--plugin", module))])


def run_command(scenario: Path, protocol: str, program: Sequence[str], plugins: Iterable[str]) -> str:
    """How to run a scenario file in memory, with the program if there is one."""
    nodes = ["--program", shlex.join(program)] if program else ["--protocol", protocol]
    return command_line("run", str(scenario), *nodes, "--transport", "sim", plugins=plugins)


def with_command(violation: str, command: str) -> str:
    """A checker's violation, as a result lists it."""
    return violation + _TO_REPLAY + command


def without_command(violation: str) -> str:
    """A result's violation, as the checker gave it."""
    return violation.partition(_TO_REPLAY)[0]


def replay_command(scenario: Scenario, protocol: str, hosting: Hosting, folder: Path | None) -> str:
    """How to repeat a run, which was saved in `folder` if there is one."""
    option, choice = ("clock", "wall") if hosting.clock == "wall" else ("transport", "sim")
    if folder is not None and hosting.clock == "lockstep":
        return command_line("replay", str(folder), plugins=hosting.plugins)
    if hosting.external:
        return "run it again with --out DIR, which saves what the clients said"
    key, name = ("program", shlex.join(hosting.program)) if hosting.program else ("protocol", protocol)
    if scenario.path is None:
        return f"fleet.run(scenario, {key}={name!r}, seed={scenario.seed}, {option}={choice!r})"
    flags = [f"--{key}", name, "--seed", str(scenario.seed), f"--{option}", choice]
    return command_line("run", str(scenario.path), *flags, plugins=hosting.plugins)
