"""Where a broker is, and how to be let in."""

import os
import re
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from urllib.parse import SplitResult, quote, unquote, urlsplit

from ..topologies import InputError

_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_USUAL_PATH = "/mqtt"
_TLS_VARIABLES = ("CACHEFLEET_CA_FILE", "CACHEFLEET_CERT_FILE", "CACHEFLEET_KEY_FILE")
_LONGEST_CREDENTIAL = 65535
_ESCAPE = re.compile("%[0-9A-Fa-f]{2}")
_ENCODING_ADVICE = (
    "percent-encode a user name or password in the URL (/ as %2F, # as %23, ? as %3F, % as %25), "
    "or give them as they are in CACHEFLEET_USERNAME and CACHEFLEET_PASSWORD"
)


@dataclass(frozen=True)
class Tls:
    """The files that say whom to trust (None: the system's authorities) and who we are."""

    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None


@dataclass(frozen=True)
class Address:
    """A broker. Printed, it shows no credentials."""

    host: str
    port: int
    tls: Tls | None = None
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    websocket: str | None = field(default=None, repr=False)
    """The path and query of a WebSocket. The query may hold a token."""
    login_advice: str = field(default="check CACHEFLEET_USERNAME and CACHEFLEET_PASSWORD", repr=False)
    """What to do if the credentials are refused, which depends on where they came from."""

    @property
    def scheme(self) -> str:
        return ("ws" if self.websocket else "mqtt") + ("s" if self.tls else "")

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}{(self.websocket or '').partition('?')[0]}"


def locate(url: str, environment: Mapping[str, str] = os.environ) -> Address:
    """The broker at `url`, with the credentials and certificates that the environment names."""
    parts = _split(url.strip())
    tls = None
    if parts.scheme in ("mqtts", "wss"):
        tls = Tls(*(environment.get(name) or None for name in _TLS_VARIABLES))
        tls_context(tls)
    username = unquote(parts.username or "") or _secret("CACHEFLEET_USERNAME", environment)
    password = unquote(parts.password or "") or _secret("CACHEFLEET_PASSWORD", environment)
    if password and not username:
        raise InputError("the broker has a password but no user name: set CACHEFLEET_USERNAME")
    for text in filter(None, (username, password)):
        if not text.isprintable() or len(text.encode()) > _LONGEST_CREDENTIAL:
            raise InputError("the broker's user name and password must each be one line of UTF-8 text")
    advice = Address.login_advice
    if parts.password:
        decoded = _ESCAPE.search(parts.netloc)
        advice = f"a % in the URL was read as an escape; {_ENCODING_ADVICE}" if decoded else "check the URL"
    websocket = None
    if parts.scheme in ("ws", "wss"):
        target = (parts.path or _USUAL_PATH) + (f"?{parts.query}" if parts.query else "")
        websocket = quote(target, safe="%/?:!$&'()*+,;=")
    port = parts.port or _PORTS[parts.scheme]
    return Address(parts.hostname or "", port, tls, username, password, websocket, advice)


def _split(url: str) -> SplitResult:
    # The URL may hold a password, so the error does not quote it.
    form = "the broker's URL must be mqtt://HOST[:PORT] or ws://HOST[:PORT][/PATH] (with TLS, mqtts or wss)"
    malformed = InputError(f"{form}; {_ENCODING_ADVICE}" if "@" in url else form)
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise malformed from None
    rest = parts.path.strip("/") + parts.query
    # An @ after the host means that a / or ? cut a password short, and that the "host" is the user's name.
    extra = parts.fragment or ("@" in rest if parts.scheme in ("ws", "wss") else rest)
    if parts.scheme not in _PORTS or not host or not url.isprintable() or port == 0 or extra:
        raise malformed
    return parts


def _secret(name: str, environment: Mapping[str, str]) -> str | None:
    value, path = environment.get(name), environment.get(f"{name}_FILE")
    if value and path:
        raise InputError(f"{name} and {name}_FILE are both set: keep one")
    if not path:
        return value or None
    try:
        with Path(path).open(encoding="utf-8-sig", errors="surrogateescape") as file:
            return file.read(_LONGEST_CREDENTIAL + 2).rstrip("\n") or None
    except OSError as error:
        raise InputError(f"{name}_FILE names {path}, which cannot be read: {error.strerror}") from None


@cache
def tls_context(tls: Tls) -> ssl.SSLContext:
    """A context that checks the broker's certificate and name."""
    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
    except OSError as error:
        raise InputError(
            f"CACHEFLEET_CA_FILE names {tls.ca_file}, which gives no PEM certificate: {error}"
        ) from None
    if tls.key_file and not tls.cert_file:
        raise InputError("CACHEFLEET_KEY_FILE is set without its certificate: set CACHEFLEET_CERT_FILE")
    if tls.cert_file:
        try:
            # Without a password of its own, OpenSSL would ask the terminal for an encrypted key's.
            context.load_cert_chain(tls.cert_file, tls.key_file, password="")
        except OSError as error:
            raise InputError(
                f"CACHEFLEET_CERT_FILE ({tls.cert_file}) and CACHEFLEET_KEY_FILE ({tls.key_file}) "
                f"do not give a PEM certificate and its unencrypted key: {error}"
            ) from None
    return context
