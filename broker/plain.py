"""The one MQTT packet that a fleet sends all the time: a *plain* PUBLISH, at QoS 0 and not retained.

A run can be tens of thousands of trips through the broker, one after another, and the libraries' general way
with a packet costs more than the rest of a trip. So both ends take a short way with this one.
"""

PUBLISH = 0x30
"""Its first byte."""


def encode(topic: str, payload: bytes) -> bytes:
    """The whole packet."""
    name = topic.encode()
    header, length = bytearray([PUBLISH]), 2 + len(name) + len(payload)
    while length > 0x7F:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    header.append(length)
    return b"".join((header, len(name).to_bytes(2), name, payload))


def extent(stream: bytes | bytearray) -> tuple[int, int] | None:
    """Where the fixed header of the first packet ends, and where the packet does; None until it is whole."""
    length = 0
    for at, byte in enumerate(stream[1:5]):
        length |= (byte & 0x7F) << 7 * at
        # A length that goes on past four bytes is for the library to refuse.
        if byte < 0x80 or at == 3:
            return (at + 2, at + 2 + length) if len(stream) >= at + 2 + length else None
    return None


def decode(packet: bytes, start: int) -> tuple[str, bytes] | None:
    """The topic and payload, if this is a proper plain PUBLISH. `start` is the end of its fixed header."""
    end = start + 2 + int.from_bytes(packet[start : start + 2])
    if packet[0] != PUBLISH or end > len(packet):
        return None
    try:
        topic = packet[start + 2 : end].decode()
    except UnicodeDecodeError:
        return None
    return (topic, packet[end:]) if topic and "#" not in topic and "+" not in topic else None
