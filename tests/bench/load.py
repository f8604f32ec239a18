"""Ways to put a server to work."""

import csv
import functools
import random
import selectors
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass

from connection import BenchError, Connection, encode
from servers import Server

KEY = "key:__rand_int__"  # redis-benchmark puts twelve digits there
KEY_SIZE = 16
VALUE_SIZE = 32


def key(number: int) -> bytes:
    return b"key:%012d" % number


@dataclass(frozen=True)
class Work:
    command: tuple[str, ...]  # with `value_size`, the value is added as the last word
    keys: int
    value_size: int = 0
    pipeline: int = 16
    clients: int = 50


@dataclass(frozen=True)
class Run:
    per_second: float
    p99_ms: float


def percentile(samples: Sequence[float], percent: float) -> float:
    return sorted(samples)[min(len(samples) - 1, int(len(samples) * percent / 100))]


@functools.lru_cache(maxsize=2)
def shuffled(count: int) -> list[int]:
    """Keys that arrived in order would flatter a server that keeps them in order."""
    numbers = list(range(count))
    random.Random(1).shuffle(numbers)
    return numbers


def for_each_key(numbers: Iterable[int], name: str, *rest: bytes) -> bytes:
    head, tail = encode(name, key(0), *rest).split(key(0), 1)
    return b"".join([head + key(number) + tail for number in numbers])


@functools.lru_cache(maxsize=2)
def sets_of(keys: int, value: bytes, options: tuple[bytes, ...]) -> bytes:
    return for_each_key(shuffled(keys), "SET", value, *options)


def pipe(server: Server, commands: bytes) -> None:
    command = ["redis-cli", "-p", str(server.port), "--pipe", "--pipe-timeout", "300"]
    done = subprocess.run(command, input=commands, capture_output=True, check=False)
    if done.returncode != 0:
        raise BenchError((done.stderr + done.stdout)[:200].decode(errors="replace"))


def fill(server: Server, keys: int, value: bytes = b"x" * VALUE_SIZE, *options: bytes) -> None:
    pipe(server, sets_of(keys, value, options))
    server.expect_keys(keys)
    server.settle()


def _start(server: Server, work: Work, requests: int) -> "subprocess.Popen[bytes]":
    command = ["redis-benchmark", "-p", str(server.port), "--csv", "-n", str(requests)]
    command += ["-c", str(work.clients), "-P", str(work.pipeline), "-r", str(work.keys)]
    command += ["-x"] * (work.value_size > 0) + list(work.command)
    value = server.folder / "value"
    value.write_bytes(b"x" * work.value_size)
    with value.open("rb") as source:
        return subprocess.Popen(
            command, stdin=source, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )


def redis_benchmark(server: Server, work: Work, requests: int) -> Run:
    process = _start(server, work, requests)
    try:
        lines = process.communicate(timeout=600)[0].decode(errors="replace").splitlines()
    finally:
        process.kill()
    if process.returncode != 0:
        raise BenchError(f"redis-benchmark: {lines[-1:]}")
    # Its first column is the command, unescaped, so count from the end.
    per_second, _, _, _, _, p99_ms, _ = map(float, next(csv.reader(lines[-1:]))[-7:])
    return Run(min(per_second, requests * 1000), p99_ms)  # its clock ticks in milliseconds


@contextmanager
def in_background(server: Server, work: Work) -> Iterator[None]:
    process = _start(server, work, 2_000_000_000)
    try:
        time.sleep(0.1)
        yield
        if process.poll() is not None:
            raise BenchError(f"redis-benchmark stopped: {process.communicate()[0][-200:]!r}")
    finally:
        process.kill()
        process.communicate()


@functools.lru_cache(maxsize=1)
def _alternating_pipelines(keys: int, pairs: int) -> list[bytes]:
    value, order = b"x" * VALUE_SIZE, shuffled(keys)
    both = encode("SET", key(0), value) + encode("GET", key(0))
    template = both.replace(key(0), b"key:%012d") * pairs
    size = 2 * pairs
    return [template % tuple(order[at : at + size]) for at in range(0, keys - size + 1, size)]


def alternate_set_and_get(server: Server, work: Work, requests: int) -> Run:
    """Like redis_benchmark, which cannot mix two commands in a pipeline."""
    pipelines = _alternating_pipelines(work.keys, work.pipeline // 2)
    expected = (b"+OK\r\n$%d\r\n%b\r\n" % (VALUE_SIZE, b"x" * VALUE_SIZE)) * (work.pipeline // 2)
    connections = [Connection(server.port) for _ in range(work.clients)]
    sent_at, received = [0.0] * work.clients, [b""] * work.clients
    latencies: list[float] = []
    start = random.randrange(len(pipelines))

    def send(client: int, number: int) -> None:
        sent_at[client], received[client] = time.perf_counter(), b""
        connections[client].socket.sendall(pipelines[(start + number) % len(pipelines)])

    with selectors.DefaultSelector() as selector:
        began = time.perf_counter()
        for client, connection in enumerate(connections):
            connection.socket.setblocking(True)  # a timeout costs a poll for each call
            selector.register(connection.socket, selectors.EVENT_READ, client)
            send(client, client)
        while len(latencies) * work.pipeline < requests:
            for ready, _ in selector.select():
                client = ready.data
                more = connections[client].socket.recv(4096)
                received[client] += more
                if received[client] == expected:
                    latencies.append(time.perf_counter() - sent_at[client])
                    send(client, work.clients + len(latencies))
                elif not more or not expected.startswith(received[client]):
                    raise BenchError(f"unexpected replies: {received[client][:200]!r}")
        elapsed = time.perf_counter() - began
    for connection in connections:
        connection.close()
    return Run(len(latencies) * work.pipeline / elapsed, percentile(latencies, 99) * 1000)


def probe(server: Server, keys: int, is_over: Callable[[], bool]) -> list[float]:
    """The milliseconds that GETs take, 2,000 a second on a connection of their own, until
    `is_over`. A stall counts against every request that was due during it."""
    interval = 0.0005
    latencies: list[float] = []
    with closing(Connection(server.port)) as connection:
        while not latencies or not is_over():
            for _ in range(40):
                request = encode("GET", key(random.randrange(keys)))
                began = time.perf_counter()
                connection.pipeline([request])
                took = time.perf_counter() - began
                latencies += [(took - n * interval) * 1000 for n in range(int(took / interval) + 1)]
                time.sleep(max(0.0, interval - took))
    return latencies


def after(seconds: float) -> Callable[[], bool]:
    deadline = time.monotonic() + seconds
    return lambda: time.monotonic() >= deadline
