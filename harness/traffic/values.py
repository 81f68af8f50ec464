"""The values that the harness writes. No node can guess one, so an answer proves that the data travelled."""

from functools import lru_cache
from hashlib import blake2b

_VERSION_BITS = 23


@lru_cache(4096)
def value_of(seed: int, item: int, version: int) -> int:
    """A value of 63 bits. Its last bits are its version, so that no table of values is needed."""
    secret = blake2b(f"{seed} {item} {version}".encode(), digest_size=5, person=b"written value").digest()
    return int.from_bytes(secret) << _VERSION_BITS | version


def version_of(seed: int, item: int, value: int) -> int:
    """The version that this is the value of; 0 if it is none's."""
    version = value & (1 << _VERSION_BITS) - 1
    return version if value == value_of(seed, item, version) else 0
