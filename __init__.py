"""Cache placement by fleets of agents that talk over MQTT, beside the centralized answer.

The Python API is the subpackages: ``from cachefleet import fleet, solvers, topologies``.
"""

from . import moved

__version__ = "0.2.0"

moved.install()
