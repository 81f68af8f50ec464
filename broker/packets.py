"""What a channel puts in one MQTT message: a checksum, then a MessagePack array."""

from typing import Annotated
from zlib import crc32

from msgspec import DecodeError, Meta, Struct, msgpack

WIRE = 1
"""The version of all that docs/wire.md describes."""

PACKET_BYTES = 128 * 1024
"""No packet is larger, and a larger message is dropped unread."""

SMALLEST_PACKET = 256
"""A broker must pass payloads of this size."""

BODY_BYTES = PACKET_BYTES - 1024

HEADER_BYTES = 48
"""The most that a packet adds to a part's body."""

Count = Annotated[int, Meta(ge=0)]


class _Packet(Struct, array_like=True, frozen=True, gc=False):
    channel: str


class Part(_Packet, frozen=True, tag=0):
    """A numbered piece of a message."""

    number: Count
    received: Count
    """The sender has all the other end's parts below this number."""
    last: bool
    body: bytes


class Probe(_Packet, frozen=True, tag=1):
    """Asks for a receipt."""

    sent: Count


class Receipt(_Packet, frozen=True, tag=2):
    received: Count
    missing: list[Count]


class Close(_Packet, frozen=True, tag=3):
    """The channel has ended."""

    reason: str


Packet = Part | Probe | Receipt | Close

_encode = msgpack.Encoder().encode
_decode = msgpack.Decoder(Packet).decode


class Seal:
    """Encodes the packets of one scope. Those of another, or damaged ones, fail the checksum."""

    def __init__(self, scope: str) -> None:
        self._start = crc32(f"{WIRE}/{scope}".encode())

    def encode(self, packet: Packet) -> bytes:
        body = _encode(packet)
        return crc32(body, self._start).to_bytes(4) + body

    def decode(self, payload: bytes) -> Packet | None:
        body = memoryview(payload)[4:]
        if len(payload) > PACKET_BYTES or crc32(body, self._start).to_bytes(4) != payload[:4]:
            return None
        try:
            return _decode(body)
        except (DecodeError, UnicodeDecodeError, RecursionError):
            return None
