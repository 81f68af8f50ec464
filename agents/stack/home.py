"""The station of an item's home node, which also runs the coordinator's script."""

from collections.abc import Callable
from typing import Any

from ...protocol.agent import Node
from ...protocol.coordination import BaseCoordinator, CoordinatorStation, Pause, Wave
from ...protocol.parameters import Parameters
from ...protocol.wire import NOBODY, Message
from .links import LinkLayer
from .station import Station

# Waves are numbered from the boot tick up, so that a restarted coordinator's replace those of its last life.
_LIFE_SHIFT = 24


class HomeStation(Station):
    """Where waves start and end. It is the coordinator's `CoordinatorStation`."""

    def __init__(
        self,
        node: Node,
        parameters: Parameters,
        item: int,
        links: LinkLayer | None,
        coordinator: Callable[[CoordinatorStation], BaseCoordinator],
        shared: dict[str, Any],
    ) -> None:
        super().__init__(node, parameters, item, links, shared)
        self._coordinator = coordinator(self)
        self._script = self._coordinator.run()
        self._waiting: Wave | Pause | None = None

    def tell(self, message: Message) -> None:
        self._coordinator.receive(message)

    def post(self, message: Message) -> None:
        """Hand a message to this node, outside any wave."""
        in_wave, self.in_wave = self.in_wave, False
        self._handlers[type(message)](self.address, message)
        self.in_wave = in_wave

    def restless(self) -> bool:
        paused = self._coordinator.sleeps and isinstance(self._waiting, Pause)
        return self._prompted if paused else super().restless()

    def resume(self) -> None:
        """End the script's pause early."""
        if isinstance(self._waiting, Pause):
            self._waiting = Pause(self.tick)

    def _conclude(self) -> int | None:
        self._advance()
        due = None
        if self._wave_timers:
            due = self._wave_timers[0][0]
        elif self._quiet_at > self.tick and self._parent != NOBODY and not self._children:
            due = self._quiet_at
        if isinstance(self._waiting, Pause):
            until = self._waiting.until
        else:
            until = self.tick if self._is_quiet() else None
        if until is None:
            return due
        until = max(until, self.tick + 1)
        return until if due is None else min(due, until)

    def _advance(self) -> None:
        """Go on with the script, if its wave or pause is over."""
        self._transmit()
        match self._waiting:
            case None:
                self._waiting = next(self._script)
            case Wave() if self._is_quiet():
                self._waiting = self._script.send(self._merged())
            case Pause(until) if until is not None and until <= self.tick:
                self._waiting = self._script.send([])
            case _:
                return
        self._catch_up()
        if isinstance(self._waiting, Wave):
            self._start(self._waiting)
        self._transmit()

    def _start(self, wave: Wave) -> None:
        self._begin(max(self.wave, self.node.boot << _LIFE_SHIFT) + 1)
        self._parent = self.address
        self.in_wave = True
        for message in wave.messages:
            self._handlers[type(message)](self.address, message)
        self._catch_up()
        self.in_wave = False
