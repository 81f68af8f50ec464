"""A plugin whose protocols are greedy-steiner, except for what node 0 does once."""

import os
import time
from dataclasses import fields

from cachefleet.protocol.events import Round
from cachefleet.scenario.protocols import Protocol, of_kind

TICK = 20


def unruly(name, act):
    class Unruly(Protocol):
        def agent(self, node, parameters):
            agent = super().agent(node, parameters)
            pending = [act] if node.address == 0 else []

            class Wrapped:
                account = agent.account

                def step(self, tick, inbox):
                    output = agent.step(tick, inbox)
                    if tick >= TICK and pending:
                        pending.pop()(output)
                    return output

            return Wrapped()

    plain = of_kind("update-budget")["greedy-steiner"]
    return Unruly(**{field.name: getattr(plain, field.name) for field in fields(plain)} | {"name": name})


def compute(_output):
    """Hold the event loop for twice the least patience."""
    time.sleep(4)


def fail(_output):
    raise ZeroDivisionError("no budget")


def tell_process_id(output):
    output.events = [*output.events, (0, Round(0, float(os.getpid()), 0))]


PROTOCOLS = [
    unruly("slow", compute),
    unruly("raising", fail),
    unruly("exiting", lambda _output: os._exit(7)),
    unruly("erratic", tell_process_id),
]
