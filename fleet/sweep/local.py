"""Doing jobs in processes on this machine. They end with the sweep, however it ends."""

from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice

from ...broker.child import Child
from .job import Common, Job
from .records import Ending

_ATTEMPTS = 2
"""A process may die through no fault of its job, as when the whole sweep is being killed."""


class _JobProcess:
    """One process, which is replaced if it dies."""

    def __init__(self, common: Common) -> None:
        self._common = common
        self.open()

    def open(self) -> None:
        self.child = Child(f"{__package__}.process", answers=True)
        self._has_common = False

    def do(self, job: Job) -> bytes:
        """The answer; empty if the process died."""
        if not self._has_common:
            self.child.tell(self._common)
            self._has_common = True
        self.child.tell(job)
        return self.child.answer()


def perform_locally(jobs: Iterable[Job], common: Common, processes: int) -> Generator[tuple[Job, Ending]]:
    """Each job with its ending, as they finish."""
    waiting = iter(jobs)
    runners: list[_JobProcess] = []
    busy: dict[Future[bytes], tuple[_JobProcess, Job, int]] = {}
    with ThreadPoolExecutor(processes) as threads:

        def start(runner: _JobProcess, job: Job, attempt: int = 1) -> None:
            busy[threads.submit(runner.do, job)] = runner, job, attempt

        try:
            for job in islice(waiting, processes):
                runners.append(_JobProcess(common))
                start(runners[-1], job)
            while busy:
                for future in wait(busy, return_when=FIRST_COMPLETED).done:
                    runner, job, attempt = busy.pop(future)
                    if (answer := future.result()).endswith(b"\n"):
                        yield job, Ending.model_validate_json(answer)
                    else:
                        runner.child.close()
                        status = runner.child.status or 0
                        runner.open()
                        if attempt < _ATTEMPTS:
                            start(runner, job, attempt + 1)
                            continue
                        yield job, Ending(status="failed", message=_death(status))
                    if (following := next(waiting, None)) is not None:
                        start(runner, following)
        finally:
            for runner in runners:
                runner.child.close()


def _death(status: int) -> str:
    how = f"by signal {-status}" if status < 0 else f"with exit status {status}"
    return f"its process died {_ATTEMPTS} times, last {how}; if memory ran out, try fewer --jobs"
