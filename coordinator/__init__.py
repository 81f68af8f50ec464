"""What the server does: rounds, the ledger, and repair. A protocol's server side is a `Coordinator`."""

from .base import Coordinator
from .greedy import Auction

__all__ = ["Auction", "Coordinator"]
