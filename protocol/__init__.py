"""The messages, and the interfaces that agents and coordinators implement."""

from .agent import Node
from .coordination import Pause, Script, Wave
from .greedy import BIDDING
from .parameters import Parameters, Settings
from .wire import Address, Addressed, Message, Signed

__all__ = [
    "BIDDING",
    "Address",
    "Addressed",
    "Message",
    "Node",
    "Parameters",
    "Pause",
    "Script",
    "Settings",
    "Signed",
    "Wave",
]
