"""`cachefleet campaign`."""

from collections.abc import Generator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ..runtime.activity import doing
from ..topologies.errors import counted
from .options import JsonOption, PluginOption, ProgramOption
from .output import print_json, progress, say, warn

_RUNS = 2000
_REPORT_EVERY = 100


def campaign(
    scenario: Annotated[
        Path | None,
        typer.Argument(metavar="SCENARIO", help="Draw the faults for this scenario, not for random ones."),
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="How many schedules to try. By default 2,000, or as --time allows."
        ),
    ] = None,
    seconds: Annotated[
        float | None, typer.Option("--time", min=0, metavar="SECONDS", help="Stop after about this long.")
    ] = None,
    large: Annotated[
        float,
        typer.Option(
            min=0, max=1, metavar="SHARE", help="The share of schedules with up to 100 nodes and 20 events."
        ),
    ] = 0.02,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the progress that --out holds.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, max=2**31, metavar="N", help="The first schedule's seed.")] = 0,
    protocol: Annotated[
        str | None, typer.Option(metavar="NAME", help="Try only this one; by default, each in turn.")
    ] = None,
    jobs: Annotated[int, typer.Option(min=1, max=256, metavar="N", help="Processes to use.")] = 1,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run the schedules on this Dask scheduler's workers."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where failures and progress are saved.")] = Path(
        "campaign"
    ),
    plugin: PluginOption = None,
    program: ProgramOption = None,
    as_json: JsonOption = False,
) -> None:
    """Search random faults for one that breaks a protocol."""
    from ..fleet.campaign import run_campaign

    ended = 0
    runs = _RUNS if runs is None and seconds is None else runs
    planned = "" if runs is None else f" of {runs:,}"

    def report(done: int) -> None:
        nonlocal ended
        ended = done
        if done % _REPORT_EVERY == 0:
            progress(f"{done:,}{planned} schedules")

    with doing(lambda: f"{ended:,}{planned} schedules done"), _naming_failures(out):
        outcome = run_campaign(
            runs,
            scenario=scenario,
            seed=seed,
            protocol=protocol,
            large=large,
            seconds=seconds,
            resume=resume,
            scheduler=scheduler,
            out=out,
            jobs=jobs,
            plugins=plugin or (),
            program=program,
            progress=report,
        )
    if as_json:
        print_json(asdict(outcome))
    else:
        for failure in outcome.failures:
            say(f"seed {failure.seed}: {failure.violation}\n  to replay: {failure.command}")
        for what, counts in (
            ("Rules put to the test", outcome.rules),
            ("Faults that took effect", outcome.faults),
        ):
            tried = ", ".join(f"{name} {count:,}" for name, count in counts.items() if count)
            never = ", ".join(name for name, count in counts.items() if not count)
            say(f"{what}, with their schedules: {tried or 'none'}." + f" Never: {never}." * bool(never))
        if outcome.overloaded:
            say(f"{outcome.overloaded:,} ended early, as their shared radio could not carry the protocol.")
        say(f"{counted(outcome.runs, 'schedule')}, {len(outcome.failures) or 'none'} with a violation")
    if outcome.failures:
        raise typer.Exit(1)


@contextmanager
def _naming_failures(out: Path) -> Generator[None]:
    """An interrupted campaign has saved the failures that it found."""
    earlier = set(out.glob("failure-*"))
    try:
        yield
    except KeyboardInterrupt:
        found = ", ".join(map(str, sorted(set(out.glob("failure-*")) - earlier)))
        warn(f"the schedules that failed so far are {found}" if found else "no failure was saved so far")
        warn("the same command with --resume goes on from here")
        raise
