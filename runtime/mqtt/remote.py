"""A worker on any machine: it waits for a run of its fleet to call, and serves it."""

import logging
import math
from dataclasses import replace

from ...broker.address import Address
from ...broker.connection import Connection
from ...broker.errors import Refused
from ...broker.inbox import Pulse
from ..control import RunError
from ..hosting import Hosting
from .access import Access, session_for
from .messages import DISMISSED
from .notices import DONE, FAILED, VERSION, Status, read
from .topics import Topics, is_id, new_id
from .worker import PATIENCE_ABROAD, Worker, WorkerConfig, hello

_log = logging.getLogger(__name__)


async def serve_a_run(
    address: Address,
    fleet: str,
    *,
    topic_prefix: str = Hosting.topic_prefix,
    wait: float = math.inf,
    patience: float = Hosting.patience,
) -> str:
    """Host a region of one run until that run ends, and return its id. `wait` bounds the wait for a call.

    A worker that has been replaced stands by as a spare, and one that was not needed waits for the next run.
    """
    run, state, failure = None, DISMISSED, None
    packet_bytes = await Access(address, Topics(fleet, new_id(), topic_prefix), patience).packet_bytes()
    _log.info("waiting for a run in fleet %r at %s", fleet, address)
    while state == DISMISSED:
        config = WorkerConfig(address, topic_prefix, fleet, "+", new_id(), patience, packet_bytes)
        status = await _await_call(config, wait, run)
        if status.vacancies > 0:
            worker = Worker(replace(config, run=status.run, worker=new_id()), remote=True)
            state, failure = await worker.serve(), worker.failure
            run = status.run if worker.hosted or state != DISMISSED else run
        else:
            state = status.state
    if run is None or state != DONE:
        raise RunError(failure.error if failure else f"run {run} did not finish")
    return run


async def _await_call(config: WorkerConfig, wait: float, served: str | None) -> Status:
    """The status of a run that wants a worker, or the last one of the run that we served."""
    fleet, limit = config.fleet, PATIENCE_ABROAD * config.patience
    session = session_for(
        config.address, config.topics, config.worker, config.patience, [config.topics.status]
    )
    waited = down = 0.0
    async with Connection(session, patience=limit if served else 0) as connection:
        while waited <= wait and down <= (
            config.patience if isinstance(connection.trouble, Refused) else limit
        ):
            event = await connection.inbox.get()
            if isinstance(event, Pulse):
                waited += event.seconds
                down = down + event.seconds if connection.trouble else 0.0
            elif (status := read(event.payload, Status)) and is_id(status.run):
                if status.vacancies > 0 and status.version != VERSION:
                    connection.send(replace(config, run=status.run).topics.join, hello(config))
                    raise RunError(
                        f"version mismatch: the run in fleet {fleet!r} is {status.version[:80]!r} and this "
                        f"worker {VERSION!r}. Install the same version everywhere"
                    )
                if status.vacancies > 0 or (status.run == served and status.state in (DONE, FAILED)):
                    return status
    raise connection.trouble or RunError(f"no run in fleet {fleet!r} called for a worker within {wait:g} s")
