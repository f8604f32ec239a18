"""Memory, restarts and idling. A size is measured once: it varies by a huge page or so."""

import signal
import time
from collections.abc import Iterator
from dataclasses import replace

import load
from connection import BenchError
from load import KEY_SIZE, VALUE_SIZE
from scenario import Bench, Row, at_most, ratio_at_most, scenario
from scenario_commands import filled, get, overwrite, sets
from servers import Server

MB = 1024 * 1024
VALUE = b"x" * VALUE_SIZE
OVERHEAD = "resident bytes per key beyond key and value"


def growth_when_filled(bench: Bench, server: Server, *options: bytes) -> int:
    empty = server.resident_bytes()
    load.fill(server, bench.keys, VALUE, *options)
    time.sleep(4 * bench.seconds)  # buffers are kept for a second, and then their pages for one
    return server.resident_bytes() - empty


def overhead(bench: Bench, server: Server, *options: bytes) -> float:
    with server:
        return growth_when_filled(bench, server, *options) / bench.keys - KEY_SIZE - VALUE_SIZE


@scenario("memory")
def memory(bench: Bench) -> Iterator[Row]:
    """Resident bytes per key, without and with a TTL"""
    servers = bench.minikv(), bench.redis()
    minikv, redis = (overhead(bench, server) for server in servers)
    yield Row("Memory", OVERHEAD, minikv, redis, at_most(48))
    minikv_ttl, redis_ttl = (overhead(bench, server, b"EX", b"3600") for server in servers)
    yield Row("Memory", "more with a TTL", minikv_ttl - minikv, redis_ttl - redis, at_most(16))


@scenario("deletion")
def deletion(bench: Bench) -> Iterator[Row]:
    """Memory still held after every key has been deleted, one by one"""
    wait_seconds = 10 * bench.seconds
    with bench.minikv() as minikv, bench.redis() as redis:
        empty = {server: server.resident_bytes() for server in (minikv, redis)}
        growth = {server: growth_when_filled(bench, server) for server in empty}
        commands = load.for_each_key(range(bench.keys), "DEL")
        for server in minikv, redis:
            load.pipe(server, commands)
            server.expect_keys(0)
        time.sleep(wait_seconds)
        ours, theirs = (100 * (s.resident_bytes() - empty[s]) / growth[s] for s in empty)
    yield Row(f"{wait_seconds:g} s after deleting all keys", "% of memory kept", ours, theirs)


def restart_seconds(bench: Bench, server: Server, how: signal.Signals) -> float:
    server.stop(how)
    seconds = server.start()
    server.expect_keys(bench.keys)
    return seconds


def clean_restarts(bench: Bench) -> list[float]:
    with filled(bench.keys, bench.minikv(), bench.redis_with_aof()) as servers:
        for server in servers:
            server.compact()
        return bench.medians(servers, lambda s: restart_seconds(bench, s, signal.SIGTERM))


@scenario("restart")
def restart(bench: Bench) -> Iterator[Row]:
    """Restart from a snapshot, after SIGTERM"""
    minikv, redis = clean_restarts(bench)
    yield Row("Restart from a snapshot", "seconds", minikv, redis, ratio_at_most(0.25))


def grow_longest_log(bench: Bench, server: Server) -> None:
    """Finds how many overwrites bring on a compaction, then stops just short of the next."""
    step = 25_000

    def snapshots() -> list[str]:
        return sorted(path.name for path in (server.folder / "data/snapshots").iterdir())

    def write_step() -> None:
        load.redis_benchmark(server, sets(bench.keys), step)
        server.settle()

    server.compact()
    before, steps = snapshots(), 0
    while snapshots() == before:
        write_step()
        steps += 1
        if steps * step > 20 * max(bench.keys, 1_000_000):
            raise BenchError("overwrites brought on no compaction")
    server.compact()
    before = snapshots()
    for _ in range(steps - 2):
        write_step()
    if snapshots() != before:
        raise BenchError("the log was compacted sooner the second time")


@scenario("crash-restart")
def crash_restart(bench: Bench) -> Iterator[Row]:
    """Restart after kill -9, with the longest log that the defaults allow"""
    with filled(bench.keys, bench.minikv()) as servers:
        grow_longest_log(bench, servers[0])
        (seconds,) = bench.medians(servers, lambda s: restart_seconds(bench, s, signal.SIGKILL))
    yield Row("Restart after kill -9, longest log", "seconds", seconds, None, at_most(1))


@scenario("snapshot-memory")
def snapshot_memory(bench: Bench) -> Iterator[Row]:
    """Peak memory while a snapshot is taken under full write load"""

    def peak_over_rest(server: Server) -> float:
        peak = 0
        with load.in_background(server, sets(bench.keys)):
            server.begin_snapshot()
            while peak == 0 or server.is_busy():
                peak = max(peak, server.family_bytes())
                time.sleep(0.02)
        server.settle()
        return peak / at_rest[server]

    with filled(bench.keys, bench.minikv(), bench.redis()) as servers:
        time.sleep(2 * bench.seconds)
        at_rest = {server: server.family_bytes() for server in servers}
        minikv, redis = bench.medians(servers, peak_over_rest)
    yield Row("Snapshot under write load", "peak memory over rest", minikv, redis, at_most(1.3))


@scenario("idle")
def idle(bench: Bench) -> Iterator[Row]:
    """CPU and memory of an empty server that nobody talks to"""
    seconds = 5 * bench.seconds
    with bench.minikv() as minikv, bench.redis() as redis:
        before = {server: server.cpu_seconds() for server in (minikv, redis)}
        time.sleep(seconds)
        ours, theirs = (100 * (s.cpu_seconds() - before[s]) / seconds for s in before)
        yield Row("Idle", "% of a core", ours, theirs, at_most(0.5))
        ours, theirs = (server.resident_bytes() / MB for server in before)
        yield Row("Idle", "resident MB", ours, theirs, at_most(10))


@scenario("ten-times", by_default=False)
def ten_times(bench: Bench) -> Iterator[Row]:
    """Memory, restart, GET and SET with ten times the keys"""
    large = replace(bench, keys=10 * bench.keys)
    work = f"{large.keys:,} keys"
    against = f"per key, over that at {bench.keys:,}"
    small_size, large_size = (
        overhead(b, b.minikv()) + KEY_SIZE + VALUE_SIZE for b in (bench, large)
    )
    yield Row(work, f"memory {against}", large_size / small_size, None, at_most(1.25))
    ours, theirs = (b / a / 10 for a, b in zip(clean_restarts(bench), clean_restarts(large)))
    yield Row(work, f"restart time {against}", ours, theirs, at_most(1.25))
    for measure in get, overwrite:
        for row in measure(large):
            yield replace(row, work=f"{work}: {row.work}")
