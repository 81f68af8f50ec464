"""What a run and its workers ask of the broker, and how they find out that it refuses."""

from collections.abc import Sequence
from contextlib import suppress

from ...broker import BrokerError, probe
from ...broker.address import Address
from ...broker.client import Session
from ...broker.packets import PACKET_BYTES
from .topics import Topics, new_id


def session_for(
    address: Address,
    topics: Topics,
    name: str,
    patience: float,
    subscriptions: Sequence[str] = (),
    will: tuple[str, bytes] | None = None,
) -> Session:
    """A session whose stalling is noticed, and mended, well within `patience`."""
    advice = f"check that its ACL lets this user read and write {topics.everything}"
    return Session(address, f"cf-{name}", subscriptions, will, max(1, int(patience / 5)), advice)


class Access:
    """Tries the broker on connections of its own, which have no will and may be hung up on."""

    def __init__(self, address: Address, topics: Topics, patience: float, *, nodes: bool = False) -> None:
        name = new_id()
        self._session = session_for(address, topics, f"{name}-probe", patience)
        self._topics = topics
        self._needed = [topics.join, topics.up(name), topics.down(name)]
        self._needed += [topics.node(0, name)] if nodes else []
        self._suspicious = patience / 3
        self._stalled = 0.0

    async def packet_bytes(self) -> int:
        """The size that no packet may pass. Raises BrokerError if the broker is of no use."""
        size = await probe.largest_payload(self._session, self._topics.probe)
        if size is None:
            await self._check()
        return size or PACKET_BYTES

    def progress(self) -> None:
        self._stalled = 0.0

    async def stall(self, seconds: float) -> None:
        """Count time without progress. Once it is long, raise BrokerError if an ACL is the cause."""
        before, self._stalled = self._stalled, self._stalled + seconds
        if before < self._suspicious <= self._stalled:
            await self._check()

    async def _check(self) -> None:
        silent: list[str] = []
        # To be refused one more connection says nothing of the ACL.
        with suppress(BrokerError):
            silent = await probe.forbidden(self._session, self._needed)
        if silent:
            raise BrokerError(
                f"the broker at {self._session.address} refuses to pass messages on {silent[0]}: "
                + self._session.acl_advice
            )
