"""``cachefleet sweep``."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from .options import (
    DEFAULT_SCENARIO,
    FiguresOption,
    ForceOption,
    JsonOption,
    PluginOption,
    ProgramOption,
    ScenarioArgument,
)
from .output import print_json, print_table, progress, say, warn
from .report import explaining_resumption, finish_folder

if TYPE_CHECKING:
    from ..fleet.sweep.records import Sweep

_MOST_ROWS = 120
_MOST_MESSAGES = 5


FolderOption = Annotated[
    Path, Option("--out", metavar="DIR", help="Where the tables and plots go. A sweep there is resumed.")
]
JobsOption = Annotated[
    int | None, Option(metavar="N", help="Runs at a time. By default, one for each core or Dask thread.")
]
SchedulerOption = Annotated[
    str | None, Option(metavar="ADDRESS", help="Use this Dask cluster in place of local processes.")
]
RetryOption = Annotated[bool, Option("--retry", help="Try the runs that failed before again.")]


def sweep(
    out: FolderOption,
    scenario: ScenarioArgument = DEFAULT_SCENARIO,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    quick: Annotated[bool, Option("--quick", help="Run the smaller sweep of [sweep.quick].")] = False,
    retry: RetryOption = False,
    force: ForceOption = False,
    figures: FiguresOption = None,
    plugin: PluginOption = None,
    program: ProgramOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario over values, seeds and methods, and plot it."""
    flags = {"jobs": jobs, "scheduler": scheduler, "quick": quick, "retry": retry, "force": force}
    done = sweep_and_show(scenario, out, figures, as_json, plugins=plugin or (), program=program, **flags)
    if as_json:
        print_json(done.model_dump(mode="json"))
    raise Exit(1 if went_wrong(done) else 0)


def sweep_and_show(
    scenario: Path, out: Path, figures: Sequence[str] | None, as_json: bool, **flags: Any
) -> "Sweep":
    """Run a sweep, draw its plots, and print its means."""
    from .. import fleet, report
    from ..report import files

    formats = files.formats(figures or ["png"])
    with explaining_resumption(out):
        done = fleet.run_sweep(scenario, out=out, progress=_tenths(), **flags)
        report.write_figures(out, formats=formats)
    if not as_json:
        _show_means(done)
    finish_folder(out, as_json)
    _show_messages(done)
    return done


def went_wrong(done: "Sweep") -> bool:
    return any(run.status in ("failed", "violated") for run in done.runs)


def _tenths() -> Callable[[int, int], None]:
    """Prints a line for every tenth of the runs."""
    told: set[int] = set()

    def tell(done: int, planned: int) -> None:
        if (tenth := 10 * done // planned) not in told:
            told.add(tenth)
            progress(f"{done:,} of {planned:,} runs")

    return tell


def _show_means(done: "Sweep") -> None:
    from ..report import means

    if done.title:
        say(f"{done.title}\n")
    for at, table in enumerate(means.tables(done, _MOST_ROWS)):
        if at:
            say()
        print_table(table.rows, header=table.header, left=len(means.keys(done)) + 1)
    if remark := means.remark(done, _MOST_ROWS):
        say(f"\n{remark}")


def _show_messages(done: "Sweep") -> None:
    """Each distinct message once, with the first run that gave it."""
    from ..fleet.sweep.api import name_of

    labels = {"ok": "note", "skipped": "skipped", "violated": "violation", "failed": "failed"}
    for status, label in labels.items():
        runs = [run for run in done.runs if run.status == status and run.message]
        counts = Counter(run.message for run in runs)
        for message, count in list(counts.items())[:_MOST_MESSAGES]:
            first = next(run for run in runs if run.message == message)
            warn(name_of(first) + f" and {count - 1:,} more" * (count > 1) + f": {message}", label=label)
        if len(counts) > _MOST_MESSAGES:
            warn(f"{len(counts) - _MOST_MESSAGES:,} other messages are in results.csv", label=label)
    if failed := sum(run.status == "failed" for run in done.runs):
        warn(f"{failed:,} of {done.planned:,} runs failed; --retry tries them again", label="warning")
