"""Doing jobs on a Dask cluster, which gives the job of a lost worker to another."""

import logging
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from ...runtime.control import RunError
from ...topologies import InputError

Job = TypeVar("Job")
Common = TypeVar("Common")
Ending = TypeVar("Ending")

CONNECT_SECONDS = 10
ANSWER_SECONDS = 15
"""A scheduler whose machine has gone closes no connection, and is known by its silence."""
_LOOK_SECONDS = 2
_CLIENT_LOGGERS = ("distributed", "distributed.client")

_log = logging.getLogger(__name__)


def perform_on_cluster(
    perform: Callable[[Job, Common], Ending],
    jobs: Iterable[Job],
    common: Common,
    address: str,
    at_once: int | None,
) -> Generator[tuple[Job, Ending | None]]:
    """Each job with its ending as they finish, or with None if each worker that tried it died.

    By default the cluster has one job for each thread. Dask blames a worker's death on every task that it
    held, so none is sent ahead to wait there.
    """
    waiting = iter(jobs)
    finished: SimpleQueue[Any] = SimpleQueue()
    busy: dict[Any, Job] = {}
    with _session(address) as client:
        # A task, unlike scattered data, can be made again when the workers that held it are gone.
        shared = client.submit(_same, common, pure=False)
        warned = False
        while True:
            threads = _threads(client, address)
            if not (threads or warned):
                _log.warning("the cluster at %s has no workers: waiting for one", address)
                warned = True
            for job in islice(waiting, max((at_once or threads or 1) - len(busy), 0)):
                future = client.submit(perform, job, shared, pure=False)
                busy[future] = job
                future.add_done_callback(finished.put)
            if not busy:
                return
            try:
                future = finished.get(timeout=_LOOK_SECONDS)
            except Empty:
                continue
            yield busy.pop(future), _ending(future, address)
            future.release()


def _same(common: Common) -> Common:
    return common


@contextmanager
def _session(address: str) -> Generator[Any]:
    """A client, without the tracebacks that Dask logs when it loses the scheduler: that is our error."""
    client = _connect(address)
    levels = {logger: logger.level for logger in map(logging.getLogger, _CLIENT_LOGGERS)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield client
    except (OSError, CancelledError):
        raise _lost(address) from None
    except Exception as error:
        # Dask raises a bare Exception for a job that is submitted after the loss.
        if isinstance(error, RunError) or client.status == "running":
            raise
        raise _lost(address) from None
    finally:
        with suppress(OSError, CancelledError):
            client.close(timeout=_LOOK_SECONDS)
        for logger, level in levels.items():
            logger.setLevel(level)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'cachefleet[dask]'") from None
    try:
        if not address.strip():
            raise ValueError("it is empty")
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"{address!r} is no scheduler's address ({error}); write tcp://HOST:PORT") from None
    except OSError:
        raise RunError(f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s") from None
    except RuntimeError as error:
        raise RunError(f"the Dask scheduler at {address} cannot be used: {error}") from None


def _threads(client: Any, address: str) -> int:
    if client.status != "running":
        raise _lost(address)
    try:
        return sum(client.nthreads(callback_timeout=ANSWER_SECONDS).values())
    except (OSError, RuntimeError, AttributeError, CancelledError):
        raise _lost(address) from None


def _ending(future: Any, address: str) -> Any:
    from distributed import KilledWorker

    try:
        return future.result(timeout=ANSWER_SECONDS)
    except KilledWorker:
        return None
    except (CancelledError, OSError):
        raise _lost(address) from None
    except Exception as error:
        raise RunError(
            f"the cluster at {address} cannot do the runs: {error}; its scheduler and workers need "
            "this version of cachefleet, and the workers any plugin"
        ) from None


def _lost(address: str) -> RunError:
    return RunError(
        f"the Dask scheduler at {address} was lost; the same command resumes a sweep, "
        "and with --resume a campaign"
    )
