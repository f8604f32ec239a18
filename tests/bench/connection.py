"""A small RESP2 client, so that the benchmark needs only the standard library."""

import socket
from collections.abc import Sequence
from typing import Union

Word = Union[bytes, str, int]
Reply = Union[bytes, int, None, Sequence[object]]


class BenchError(Exception):
    """A measurement could not be taken."""


def encode(*words: Word) -> bytes:
    parts = [word if isinstance(word, bytes) else str(word).encode() for word in words]
    return b"*%d\r\n" % len(parts) + b"".join(b"$%d\r\n%b\r\n" % (len(p), p) for p in parts)


class Connection:
    def __init__(self, port: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=300)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.input = self.socket.makefile("rb")

    def close(self) -> None:
        self.input.close()
        self.socket.close()

    def read(self) -> Reply:
        line = self.input.readline()
        kind, rest = line[:1], line[1:-2]
        if kind == b"$":
            return None if rest == b"-1" else self.input.read(int(rest) + 2)[:-2]
        if kind == b"+":
            return rest
        if kind == b":":
            return int(rest)
        if kind == b"*":
            return [self.read() for _ in range(int(rest))]
        raise BenchError(rest.decode(errors="replace") or "the server closed the connection")

    def call(self, *words: Word) -> Reply:
        self.socket.sendall(encode(*words))
        return self.read()

    def text(self, *words: Word) -> str:
        reply = self.call(*words)
        if not isinstance(reply, bytes):
            raise BenchError(f"{words[0]!r} replied {reply!r}")
        return reply.decode()

    def pipeline(self, commands: Sequence[bytes]) -> list[Reply]:
        self.socket.sendall(b"".join(commands))
        return [self.read() for _ in commands]
