"""The event loop that MQTT runs on."""

import asyncio
import sys
from collections.abc import Coroutine
from typing import Any, TypeVar

if sys.platform == "win32":
    # aiomqtt needs a selector loop, which Windows does not give by default.
    new_event_loop = asyncio.SelectorEventLoop
else:
    from uvloop import new_event_loop

T = TypeVar("T")


def run(main: Coroutine[Any, Any, T]) -> T:
    """`asyncio.run`, on uvloop where there is one: every tick over MQTT takes several turns of the loop."""
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        return runner.run(main)
