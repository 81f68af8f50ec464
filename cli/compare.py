"""``cachefleet compare``."""

from typing import Annotated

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
    raise Exit(1 if any(row.result.violations for row in comparison.rows) else 0)
