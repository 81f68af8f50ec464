"""The errors for a broker that cannot be used."""


class BrokerError(RuntimeError):
    """The broker is unreachable, refuses us, or does not deliver. The message holds no password."""


class Refused(BrokerError):  # noqa: N818
    """The broker answered, and said no."""


class HungUp(BrokerError):  # noqa: N818
    """The broker closed a new connection without a word, as Mosquitto does when it has no room for one."""


class IdentifierRejected(Refused):
    """MQTT 3.1.1 has no code for a keepalive that is too long, so Mosquitto gives this one for that too."""
