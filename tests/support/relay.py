"""A TCP relay on loopback whose link a test can cut, freeze and mend."""

import socket
import threading
from contextlib import suppress

HOST = "127.0.0.1"


class Relay:
    """Forward connections on `.port` to a server's port. Also a context manager."""

    def __init__(self, port):
        self.target = port
        self._listener = socket.create_server((HOST, 0))
        self.port = self._listener.getsockname()[1]
        self._lock = threading.Lock()
        self._sockets = set()
        self._state = "open"
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        """Close every connection, and each new one until `mend`."""
        self._change("cut")

    def freeze(self):
        """Keep connections open but drop all that is sent, as a half-open link does."""
        self._change("frozen")

    def mend(self):
        """Let new connections through. Frozen ones have lost bytes, so they are closed."""
        self._change("open")

    def close(self):
        self.cut()
        _close(self._listener)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _change(self, state):
        with self._lock:
            if state not in ("frozen", self._state):
                while self._sockets:
                    _close(self._sockets.pop())
            self._state = state

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                with self._lock:
                    self._join(client)

    def _join(self, client):
        if self._state == "cut":
            return _close(client)
        try:
            server = socket.create_connection((HOST, self.target))
        except OSError:
            return _close(client)
        self._sockets.update((client, server))
        for ends in ((client, server), (server, client)):
            ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._forward, args=ends, daemon=True).start()

    def _forward(self, sender, receiver):
        with suppress(OSError):
            while data := sender.recv(65536):
                if self._state == "open":
                    receiver.sendall(data)
        with self._lock:
            if self._state != "frozen":  # A frozen link does not pass on a close either.
                for end in (sender, receiver):
                    self._sockets.discard(end)
                    _close(end)


def _close(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
    end.close()
