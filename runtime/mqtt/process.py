"""The process of a worker on the run's own machine."""

import sys

from ...broker import BrokerError
from ...broker.child import settings_from_parent
from ...broker.loop import run
from ...scenario.protocols import load_plugin
from .worker import SHUT_OUT, Worker, WorkerConfig

if __name__ == "__main__":
    config, plugins = settings_from_parent(tuple[WorkerConfig, list[str]])
    for plugin in plugins:
        load_plugin(plugin)
    try:
        run(Worker(config, remote=False).serve())
    except BrokerError:
        sys.exit(SHUT_OUT)
