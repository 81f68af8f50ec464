"""``cachefleet compare``."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from .options import (
    DEFAULT_SCENARIO,
    ForceOption,
    JsonOption,
    OutOption,
    PluginOption,
    ProgramOption,
    ScenarioArgument,
    SeedOption,
    TimeLimitOption,
    TransportOption,
    WorkersOption,
)
from .output import print_json, progress, warn
from .report import explaining_interruption, finish_folder
from .tables import show_comparison, show_remarks

if TYPE_CHECKING:
    from ..fleet.comparison import Row
    from ..problems import Problem


def compare(
    scenario: ScenarioArgument = DEFAULT_SCENARIO,
    method: Annotated[
        list[str] | None,
        Option(metavar="run:NAME|solve:NAME", help="Compare only this method. May be repeated."),
    ] = None,
    time_limit: TimeLimitOption = 10.0,
    transport: TransportOption = "sim",
    workers: WorkersOption = None,
    seed: SeedOption = None,
    out: OutOption = None,
    force: ForceOption = False,
    plugin: PluginOption = None,
    program: ProgramOption = None,
    as_json: JsonOption = False,
) -> None:
    """Set every protocol and solver that suits side by side."""
    from .. import fleet
    from ..scenario.instance import build

    with explaining_interruption(out):
        comparison = fleet.compare(
            scenario,
            methods=method or (),
            seed=seed,
            time_limit=time_limit,
            out=out,
            force=force,
            plugins=plugin or (),
            program=program,
            progress=progress,
            transport=transport,
            workers=workers,
        )
    if as_json:
        print_json(comparison.model_dump(mode="json"))
    else:
        show_comparison(comparison)
    finish_folder(out, as_json)
    for note in comparison.notes:
        warn(note)
    for name, reason in comparison.skipped.items():
        warn(f"{name} was skipped: {reason}")
    for row in comparison.rows:
        show_remarks(row.result, about=f"{row.method}: ", said=comparison.notes)
    if failed := [row for row in comparison.rows if row.result.violations]:
        _point_to_messages(
            failed, build(scenario, seed=seed, programs=bool(program)).problem, out, plugin or ()
        )
    raise Exit(1 if failed else 0)


def _point_to_messages(
    rows: Sequence["Row"], problem: "Problem", out: Path | None, plugins: Sequence[str]
) -> None:
    """Print, for each method, the command that shows the messages before its first violation."""
    from ..fleet.comparison import folder_of
    from ..fleet.messages.evidence import breaches

    again = "" if out else ", compare again with --out DIR, and then"
    lines = [f"\nTo see the messages before a violation{again}:"]
    for row in rows:
        folder = folder_of(out or Path("DIR"), row.method.replace("solve:", "serve:", 1))
        for breach in breaches(problem, row.result.violations)[:1]:
            lines.append(f"  {row.method}: {breach.command(str(folder), plugins)}")
    for line in lines if len(lines) > 1 else ():
        progress(line)
