"""Debian's Mosquitto on loopback for the length of a test, certificates for it, and a way to spoil it."""

import asyncio
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

import pytest

_PUBLISH = b"\x30"
_IDENTIFIER_REJECTED = b"\x20\x02\x00\x02"


def free_port():
    """A loopback port on which nothing listens."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def program(name):
    path = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
    return path or pytest.skip(f"{name} is not installed")


class Mosquitto:
    """``with Mosquitto() as broker`` serves ``broker.url``.

    `settings` are further lines of its configuration. With `users`, it refuses anonymous clients.
    """

    def __init__(self, *settings, users=None, scheme="mqtt", nodelay=True):
        self.port = free_port()
        self.url = f"{scheme}://127.0.0.1:{self.port}"
        self._settings = ["set_tcp_nodelay true"] * nodelay + list(settings)
        if scheme.startswith("ws"):
            # Mosquitto 2.0.11 does not start with a WebSocket listener alone.
            self._settings += ["protocol websockets", f"listener {free_port()} 127.0.0.1"]
        self._users = users or {}

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="mosquitto-"))
        lines = [
            # Started by root it would change user, and could no longer read the test's files.
            "user root",
            f"listener {self.port} 127.0.0.1",
            f"allow_anonymous {'false' if self._users else 'true'}",
            *self._settings,
        ]
        if self._users:
            lines.append(f"password_file {self.set_users(self._users)}")
        (self._folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)

    @property
    def log(self):
        return (self._folder / "log").read_text()

    def set_users(self, users):
        """Write the password file, which it reads when it starts."""
        passwords = self._folder / "passwords"
        passwords.write_text("".join(f"{user}:{word}\n" for user, word in users.items()))
        subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True, capture_output=True)
        return passwords

    def start(self):
        with (self._folder / "log").open("a") as log:
            started = self.log.count(" running\n")
            self.process = subprocess.Popen(
                [program("mosquitto"), "-c", self._folder / "mosquitto.conf"], stdout=log, stderr=log
            )
        while self.process.poll() is None:
            # It says so once every listener is open.
            if self.log.count(" running\n") > started:
                return
            time.sleep(0.01)
        raise RuntimeError(f"Mosquitto did not start:\n{self.log}")

    def stop(self):
        self.process.kill()
        self.process.wait()

    def restart(self):
        self.stop()
        self.start()


def certificates(folder, names="IP:127.0.0.1"):
    """Write an authority's ca.crt, server.* and client.* signed by it, and stranger.* signed by nobody."""
    for name in ("ca", "server", "client", "stranger"):
        command = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} "
        command += f"-keyout {name}.key -out {name}.crt "
        if name == "ca":
            command += "-addext keyUsage=keyCertSign"
        elif name != "stranger":
            command += (
                f"-CA ca.crt -CAkey ca.key -addext subjectAltName={names} -addext basicConstraints=CA:FALSE"
            )
        subprocess.run([program("openssl"), *command.split()], cwd=folder, check=True, capture_output=True)
    return folder


class Meddler:
    """Stands before a broker, and passes each PUBLISH bound for a client through `meddle`.

    `meddle(topic, payload)` returns the payloads to deliver in its place. Past `max_keepalive` it refuses a
    client as Mosquitto 2.0.20 does, and Debian's 2.0.11 does not.
    """

    def __init__(self, broker, meddle=lambda _topic, payload: [payload], max_keepalive=65535):
        self.clients = []
        """The name in each CONNECT so far."""
        self._port, self._meddle = broker.port, meddle
        self._max_keepalive = max_keepalive
        self._stalled = set()
        self._tasks = set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._accept, "127.0.0.1", 0)
        self.url = f"mqtt://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def stall(self, connection):
        """From now on, swallow all that is sent either way on the nth connection, and keep it open."""
        self._stalled.add(connection)

    def _accept(self, reader, writer):
        self._tasks.add(asyncio.create_task(self._serve(reader, writer)))

    async def _serve(self, from_client, to_client):
        with closing(to_client), suppress(OSError, EOFError):
            kind, body = await _read_packet(from_client)
            if int.from_bytes(body[8:10]) > self._max_keepalive:
                return to_client.write(_IDENTIFIER_REJECTED)
            number = len(self.clients)
            self.clients.append(body[12 : 12 + body[11]].decode())
            from_broker, to_broker = await asyncio.open_connection("127.0.0.1", self._port)
            with closing(to_broker):
                to_broker.write(_packet(kind, body))
                await asyncio.gather(
                    self._relay(number, from_client, to_broker, lambda _topic, payload: [payload]),
                    self._relay(number, from_broker, to_client, self._meddle),
                )

    async def _relay(self, number, reader, writer, meddle):
        with suppress(OSError, EOFError):
            while True:
                kind, body = await _read_packet(reader)
                if number in self._stalled:
                    continue
                if kind != _PUBLISH:
                    writer.write(_packet(kind, body))
                    continue
                end = 2 + int.from_bytes(body[:2])
                for payload in meddle(body[2:end].decode(), body[end:]):
                    writer.write(_packet(kind, body[:end] + payload))
        if number not in self._stalled:
            writer.close()


async def _read_packet(reader):
    kind, length = await reader.readexactly(1), 0
    for shift in range(0, 28, 7):
        [byte] = await reader.readexactly(1)
        length |= (byte & 127) << shift
        if byte < 128:
            break
    return kind, await reader.readexactly(length)


def _packet(kind, body):
    header, length = bytearray(kind), len(body)
    while length > 127:
        header.append(length & 127 | 128)
        length >>= 7
    return bytes([*header, length]) + body
