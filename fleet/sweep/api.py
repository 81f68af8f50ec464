"""`run_sweep` and `load_sweep`."""

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from ...runtime.activity import doing
from ...scenario.instance import ScenarioLike
from ...scenario.protocols import Plugin, load_plugins
from ...topologies import InputError
from ..commands import with_command
from ..programs import Command, require_local, words_of
from ..saved import Folder
from . import store, tables
from .cluster import perform_on_cluster
from .job import perform
from .local import perform_locally
from .plan import describe, make_plan
from .records import Ending, Run, Slot, Sweep
from .summary import summarize

MOST_JOBS = 1024

_log = logging.getLogger(__name__)


def run_sweep(
    scenario: ScenarioLike,
    *,
    out: Folder,
    jobs: int | None = None,
    scheduler: str | None = None,
    quick: bool = False,
    retry: bool = False,
    force: bool = False,
    plugins: Sequence[Plugin] = (),
    program: Command | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Sweep:
    """Do the runs of a scenario's ``[sweep]`` table that `out` does not hold yet, and write the tables.

    `progress` is called with the runs that have ended and the runs in all: at the start, and after each. The
    other arguments are the flags of ``cachefleet sweep``.

    Raises `InputError` for bad input or a changed scenario, and `RunError` if the cluster cannot be used. A
    run that fails raises nothing: see its `status`.
    """
    if jobs is not None and not 1 <= jobs <= MOST_JOBS:
        raise InputError(f"jobs is {jobs}; write a number from 1 to {MOST_JOBS:,}")
    require_local(words := words_of(program), scheduler)
    plan, folder = make_plan(scenario, quick=quick, plugins=load_plugins(plugins), program=words), Path(out)
    slots = {slot.id: slot for slot in plan.layout.slots()}
    with store.claim(folder, plan.layout, force=force) as journal:
        endings = journal.endings
        for run in [run for run, ending in endings.items() if retry and ending.status == "failed"]:
            del endings[run]
        if endings:
            _log.info("resuming: %s of %s runs are in %s", f"{len(endings):,}", f"{len(slots):,}", folder)
        tables.write_tables(folder, summarize(plan.layout, endings))
        report: Callable[[int, int], None] = progress or (lambda _done, _planned: None)
        report(len(endings), len(slots))

        left = [plan.job(slot) for slot in slots.values() if slot.id not in endings]
        if scheduler is None or not left:
            performing = perform_locally(left, plan.common, jobs or _cores())
        else:
            performing = perform_on_cluster(perform, left, plan.common, scheduler, jobs)
        warned = False
        unended = (slot for slot in slots.values() if slot.id not in endings)
        oldest = next(unended, None)

        def awaited() -> str:
            where = "" if scheduler is None else " on the cluster"
            waiting = "" if oldest is None else f"; waiting for {name_of(oldest)}{where}"
            return f"{len(endings):,} of {len(slots):,} runs done{waiting}"

        try:
            with closing(performing), doing(awaited):
                for job, ended in performing:
                    ending = ended or Ending(
                        status="failed", message="each Dask worker that tried this run died"
                    )
                    if ending.status == "violated":
                        how = plan.save_alone(job, folder / store.VIOLATED / f"{job.id}.toml")
                        ending = ending.model_copy(update={"message": with_command(ending.message, how)})
                    journal.add(job.id, ending)
                    if oldest is not None and oldest.id in endings:
                        oldest = next(unended, None)
                    run = Run.of(slots[job.id], ending)
                    tables.append_result(folder, run)
                    if run.status == "failed" and not warned:
                        _log.warning("%s failed, and the others go on: %s", name_of(run), run.message)
                        warned = True
                    report(len(endings), len(slots))
        finally:
            sweep = summarize(plan.layout, endings)
            tables.write_tables(folder, sweep)
    return sweep


def load_sweep(folder: Folder) -> Sweep:
    """Open a sweep, finished or not. It needs neither the scenario nor its files."""
    return summarize(store.read_layout(Path(folder)), store.read_endings(Path(folder)))


def name_of(run: Run | Slot) -> str:
    """A run in words."""
    case = run.case if isinstance(run, Run) else run.case.values
    return f"{run.method} ({describe(case | {'seed': run.seed})})"


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
