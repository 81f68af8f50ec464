"""The ``[radio]`` table: frames, air time, access to the channel, and energy."""

from typing import Annotated, Any, Literal, Self

from msgspec.structs import replace
from pydantic import BeforeValidator, model_validator

from ..protocol.radio import Profile
from .values import Table, between, whole

_COMMON: dict[str, Any] = {"retries": 3, "backoff": 8, "voltage": 3.0, "period": 60.0, "message": 32}
_PROFILES: dict[str, dict[str, Any]] = {
    "802.15.4": {
        **{"payload": 104, "header": 23, "preamble": 6, "ack": 5, "bit_rate": 250.0},
        **{"slot": 10.0, "duty_cycle": 1.0, "queue": 10, "send_current": 0.0, "receive_current": 0.0},
        **{"send_charge": 49.5, "send_acked_charge": 54.5, "listen_charge": 6.4},
        **{"receive_charge": 22.6, "receive_acked_charge": 32.6},
    },
    "lora": {
        **{"payload": 239, "header": 16, "preamble": 16, "ack": 16},
        **{"spreading_factor": 11, "bandwidth": 250.0, "coding_rate": 5},
        **{"slot": 0.0, "duty_cycle": 0.1, "queue": 16, "send_current": 118.0, "receive_current": 4.6},
        **{"send_charge": 0.0, "send_acked_charge": 0.0, "listen_charge": 0.0},
        **{"receive_charge": 0.0, "receive_acked_charge": 0.0},
    },
}
_MODEM_KEYS = ("bit_rate", "spreading_factor", "bandwidth", "coding_rate")
_LONGEST_SLOT = 600_000

Bytes = Annotated[int, BeforeValidator(whole(0, 10**4))]
Size = Annotated[int, BeforeValidator(whole(1, 10**6))]
Window = Annotated[int, BeforeValidator(whole(0, 4096))]
Charge = Annotated[float, BeforeValidator(between(0, 1e7))]
Current = Annotated[float, BeforeValidator(between(0, 1e4))]
Rate = Annotated[float, BeforeValidator(between(0.1, 1e6))]


class RadioKeys(Table):
    """The radio. Where two defaults are given, the first is for 802.15.4 and the second for LoRa."""

    profile: Literal["802.15.4", "lora"] = "802.15.4"
    """Sets the defaults of the other keys."""
    mac: Literal["scheduled", "shared"] = "scheduled"
    """Whether each node has a slot of its own, or all contend for every slot."""
    payload: Size | None = None
    """The bytes of a packet that one frame carries: 104 or 239."""
    retries: Annotated[int, BeforeValidator(whole(0, 100))] | None = None
    """How often a frame for one receiver is repeated under `shared`: 3. Under `scheduled` only fragments are
    repeated, until this many repeats in a row bring none."""
    backoff: Window | None = None
    """Under `shared`, the slots of the first window: 8. With 0, a frame goes out in the same tick."""
    max_backoff: Window | None = None
    """The window doubles with each repeat, up to this. By default, 4 × `backoff`."""
    queue: Size | None = None
    """Under `shared`, the frames that a node can hold: 10 or 16. A packet that does not fit is dropped."""
    battery: Annotated[float, BeforeValidator(between(1e-9, 1e9))] | None = None
    """In mAh; by default unlimited. A node whose battery is empty crashes. Servers have mains power."""
    period: Annotated[float, BeforeValidator(between(1e-3, 1e9))] | None = None
    """The seconds that one period of the demand stands for: 60."""
    message: Size | None = None
    """The bytes of a read, an answer or an update, in the estimates of lifetime and payback: 32."""
    header: Bytes | None = None
    """The bytes of a frame besides its payload: 23 or 16."""
    preamble: Bytes | None = None
    """What goes on the air before a frame: 6 bytes, or 16 symbols."""
    ack: Bytes | None = None
    """The bytes of an acknowledgement: 5 or 16."""
    bit_rate: Rate | None = None
    """For 802.15.4, in kbit/s: 250."""
    spreading_factor: Annotated[int, BeforeValidator(whole(7, 12))] | None = None
    """For LoRa: 11."""
    bandwidth: Rate | None = None
    """For LoRa, in kHz: 250."""
    coding_rate: Annotated[int, BeforeValidator(whole(5, 8))] | None = None
    """For LoRa, the n of 4/n: 5."""
    slot: Annotated[float, BeforeValidator(between(1e-3, _LONGEST_SLOT))] | None = None
    """In ms. By default the air time of a full frame and its acknowledgement; for 802.15.4, at least 10."""
    duty_cycle: Annotated[float, BeforeValidator(between(1e-3, 1))] | None = None
    """The share of the time for which a node may send: 1 or 0.1."""
    send_charge: Charge | None = None
    """The µC of a slot in which a node sends: 49.5 or 0."""
    send_acked_charge: Charge | None = None
    """The µC of one in which it sends, and listens for an acknowledgement: 54.5 or 0."""
    receive_charge: Charge | None = None
    """The µC of one in which it receives or overhears a frame: 22.6 or 0."""
    receive_acked_charge: Charge | None = None
    """The µC of one in which it receives a frame, and acknowledges it: 32.6 or 0."""
    listen_charge: Charge | None = None
    """The µC of one in which it listens in vain: 6.4, or `receive_current` for the length of a preamble."""
    send_current: Current | None = None
    """The mA that a node draws besides those charges, for the air time of what it sends: 0 or 118."""
    receive_current: Current | None = None
    """The mA that it draws for the air time of what it hears: 0 or 4.6."""
    voltage: Annotated[float, BeforeValidator(between(0.1, 1000))] | None = None
    """Turns charge into joules: 3."""

    @model_validator(mode="after")
    def _is_a_possible_radio(self) -> Self:
        for key in _MODEM_KEYS:
            if getattr(self, key) is not None and key not in _PROFILES[self.profile]:
                raise ValueError(f'the profile "{self.profile}" has no {key}; remove it, or use the other')
        figures = self.figures()
        if _exchange(figures) > _LONGEST_SLOT:
            raise ValueError(
                f"a full frame and its acknowledgement take {_exchange(figures):,.0f} ms, past the limit of "
                f"{_LONGEST_SLOT:,}; lower the payload, or use a faster modem"
            )
        if self.slot is not None and self.slot < (least := _exchange(figures)):
            raise ValueError(
                f"a full frame and its acknowledgement take {least:g} ms, and the slot has {self.slot:g}; "
                "lengthen the slot, or lower the payload"
            )
        if figures.max_backoff < figures.backoff:
            raise ValueError(f"max_backoff is under the first window of {figures.backoff}; raise it")
        return self

    def figures(self) -> Profile:
        """Every figure, with the profile's defaults."""
        keys = _COMMON | _PROFILES[self.profile] | self.model_dump(exclude_none=True)
        figures = Profile(**{"max_backoff": 4 * keys["backoff"]} | keys)
        if self.slot is None:
            figures = replace(figures, slot=max(figures.slot, _exchange(figures)))
        if self.listen_charge is None and self.profile == "lora":
            preamble = figures.preamble * 2**figures.spreading_factor / figures.bandwidth
            figures = replace(figures, listen_charge=preamble * figures.receive_current)
        return figures


def _exchange(figures: Profile) -> float:
    """The milliseconds of a full frame and its acknowledgement."""
    return (figures.air(figures.header + figures.payload) + figures.air(figures.ack)) / 1000
