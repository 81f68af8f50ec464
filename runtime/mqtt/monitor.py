"""A run's status, and its watch on the broker. The two are one job: the run listens for its own status."""

import logging
import time

from msgspec import json

from ...broker import BrokerError
from ...broker.connection import Connection
from ...broker.embedded import EmbeddedBroker
from .notices import Status

_log = logging.getLogger(__name__)

_STATUS_SECONDS, _HURRIED_SECONDS = 1.0, 0.2


class BrokerMonitor:
    def __init__(
        self,
        connection: Connection,
        topic: str,
        status: Status,
        embedded: EmbeddedBroker | None,
        patience: float,
    ) -> None:
        self.status = status
        self.embedded = embedded
        self._connection = connection
        self._topic = topic
        self._patience = patience
        self._announced = 0.0
        self._silence = 0.0
        self._troubled = self._warned = False

    @property
    def broker_works(self) -> bool:
        """Whether it has just delivered something, so that a worker's silence is the worker's own."""
        return not self._troubled and self._silence < 1.5 * _STATUS_SECONDS

    def announce(self) -> None:
        self._connection.send(self._topic, json.encode(self.status))
        self._announced = time.monotonic()

    def hear(self) -> None:
        """The broker has delivered a message, whatever it was."""
        self._silence = 0.0

    async def elapse(self, seconds: float) -> None:
        """Let time pass, and raise BrokerError if the broker has been of no use for too long."""
        trouble = self._connection.trouble
        if self.embedded and not self.embedded.running:
            _log.warning("the embedded broker has ended; starting another")
            await self.embedded.restart()
        elif trouble and not self._warned and not self.embedded:
            # The cause is left to the error, should it last.
            address, self._warned = self._connection.session.address, True
            _log.warning(
                "the connection to the broker at %s broke; trying again for %g s", address, self._patience
            )
        self._troubled = trouble is not None

        self._silence += seconds
        if self._silence > self._patience:
            raise trouble or BrokerError(
                f"the broker at {self._connection.session.address} has delivered nothing for "
                f"{self._patience:g} s: {self._connection.session.acl_advice}"
            )
        hurried = self.status.vacancies or self._silence > _STATUS_SECONDS
        if time.monotonic() - self._announced > (_HURRIED_SECONDS if hurried else _STATUS_SECONDS):
            self.announce()
