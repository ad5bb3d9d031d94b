"""The instruments of a bench on loopback TCP, one port each."""

import contextlib
import selectors
import socket
import threading
from dataclasses import dataclass, field
from typing import Self

from ivbench_sim.bench import SimulatedBench
from ivbench_sim.connection import Connection

_HOST = "127.0.0.1"
_IDLE_POLL_S = 0.05
_BUSY_POLL_S = 0.005
_MOST_UNREAD_REPLIES = 10_000


@dataclass(eq=False)
class _Client:
    socket: socket.socket
    connection: Connection
    unsent: bytearray = field(default_factory=bytearray)


class BenchServer:
    """Clients share the instruments, and each gets the replies to its own queries.

    One thread serves them all. With a thread each, a voltmeter could answer before the source had taken the level that
    was sent to it first.
    """

    def __init__(self, bench: SimulatedBench) -> None:
        self.addresses: dict[str, str] = {}
        self._bench = bench
        self._clients: list[_Client] = []
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="simulated bench", daemon=True)
        self._selector = selectors.DefaultSelector()
        for role in bench.addresses:
            listener = socket.create_server((_HOST, 0))
            listener.setblocking(False)
            self._selector.register(listener, selectors.EVENT_READ, role)
            self.addresses[role] = f"TCPIP0::{_HOST}::{listener.getsockname()[1]}::SOCKET"

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        if self._closing.is_set():
            return
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        for key in list(self._selector.get_map().values()):
            if isinstance(key.fileobj, socket.socket):
                key.fileobj.close()
        self._selector.close()

    def _serve(self) -> None:
        while not self._closing.is_set():
            wait_s = self._send_replies()
            ready = self._selector.select(_IDLE_POLL_S if wait_s is None else 0)
            if ready:
                self._take_input([key for key, _ in ready])
            elif wait_s is not None:
                self._bench.clock.sleep(wait_s)

    def _take_input(self, keys: list[selectors.SelectorKey]) -> None:
        received = []
        for key in keys:
            if isinstance(key.data, _Client):
                received.append((key.data, _receive(key.data.socket)))
            elif isinstance(key.fileobj, socket.socket):
                self._accept(key.fileobj, key.data)
        # A client waits for the reply to a query, so commands that came with one were sent before it.
        for client, data in sorted(received, key=lambda item: b"?" in item[1] or b"print" in item[1]):
            with contextlib.suppress(ConnectionError):
                client.connection.write(data)
            if not data or len(client.connection.replies) > _MOST_UNREAD_REPLIES:
                self._drop(client)

    def _accept(self, listener: socket.socket, role: str) -> None:
        try:
            accepted, _ = listener.accept()
        except OSError:
            return
        try:
            client = _Client(accepted, self._bench.connect(role))
            accepted.setblocking(False)
            accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError:
            accepted.close()
            return
        self._clients.append(client)
        self._selector.register(accepted, selectors.EVENT_READ, client)

    def _send_replies(self) -> float | None:
        """Returns how long to wait for the next reply, or None if none is due."""
        now, waits = self._bench.clock.now(), []
        for client in list(self._clients):
            replies = client.connection.replies
            while replies and not client.unsent and replies[0].ready_s <= now:
                client.unsent += replies.popleft().data
                _flush(client)
            _flush(client)
            if client.connection.is_broken:
                self._drop(client)
            elif client.unsent or replies:
                waits.append(_BUSY_POLL_S if client.unsent else min(replies[0].ready_s - now, _BUSY_POLL_S))
        return min(waits, default=None)

    def _drop(self, client: _Client) -> None:
        self._clients.remove(client)
        self._selector.unregister(client.socket)
        client.socket.close()


def _receive(client: socket.socket) -> bytes:
    """Nothing, once the client has gone."""
    try:
        data = client.recv(1 << 16)
        if hasattr(socket, "TCP_QUICKACK"):
            # Else a client that uses Nagle's algorithm waits 40 ms after every command.
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
    except OSError:
        return b""
    return data


def _flush(client: _Client) -> None:
    try:
        if client.unsent:
            del client.unsent[: client.socket.send(client.unsent)]
    except BlockingIOError:
        pass
    except OSError:
        # The client has gone, but its last commands may still be waiting to be read.
        client.unsent.clear()
