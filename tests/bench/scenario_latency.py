"""How long a prefix scan takes, and how long a GET waits while the server is busy otherwise."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import load
from connection import BenchError, Reply
from scenario import Bench, Row, ratio_at_most, scenario
from scenario_commands import VALUE, filled, sets
from servers import Server


@scenario("scan")
def scan(bench: Bench) -> Iterator[Row]:
    """SCAN for the 100 keys that have a prefix"""
    pattern = load.key(bench.keys // 2)[:-2] + b"*"

    def milliseconds(server: Server) -> float:
        found: set[object] = set()
        cursor = b"0"
        began = time.perf_counter()
        while True:
            reply: Reply = server.control.call("SCAN", cursor, "MATCH", pattern, "COUNT", 1000)
            assert isinstance(reply, list)
            cursor = reply[0]
            found.update(reply[1])
            if cursor == b"0":
                break
        elapsed = time.perf_counter() - began
        if len(found) != 100:
            raise BenchError(f"SCAN found {len(found)} keys, not 100")
        return elapsed * 1000

    with filled(bench.keys, bench.minikv(), bench.redis()) as servers:
        runs = bench.alternate(servers, lambda server: (milliseconds(server), milliseconds(server)))
    for turn, figure in enumerate(("ms, on a server that was idle", "ms, when repeated at once")):
        minikv, redis = (median(pair[turn] for pair in pairs) for pairs in runs)
        yield Row("SCAN for 100 keys by prefix", figure, minikv, redis, ratio_at_most(0.001))


def tail(bench: Bench, server: Server, is_over: Callable[[], bool]) -> float:
    return load.percentile(load.probe(server, bench.keys, is_over), 99.9)


def tail_row(event: str, medians: list[float]) -> Row:
    return Row(f"GET during {event}", "p99.9, ms", medians[0], medians[1], ratio_at_most(1))


@scenario("tail-compaction")
def tail_compaction(bench: Bench) -> Iterator[Row]:
    """GET's p99.9 during a compaction"""

    def measure(server: Server) -> float:
        # Redis forks before it replies, so the probe must be running by then.
        with ThreadPoolExecutor(1) as pool:
            compaction = pool.submit(server.compact)
            result = tail(bench, server, compaction.done)
            compaction.result()
            return result

    with filled(bench.keys, bench.minikv(), bench.redis_with_aof()) as servers:
        yield tail_row("compaction", bench.medians(servers, measure))


@scenario("tail-growth")
def tail_growth(bench: Bench) -> Iterator[Row]:
    """GET's p99.9 while the index grows from empty"""

    def measure(server: Server) -> float:
        with server, ThreadPoolExecutor(1) as pool:
            growth = pool.submit(load.redis_benchmark, server, sets(2_000_000_000), bench.keys)
            result = tail(bench, server, growth.done)
            growth.result()
            return result

    yield tail_row("index growth", bench.medians([bench.minikv(), bench.redis()], measure))


@scenario("tail-expiry")
def tail_expiry(bench: Bench) -> Iterator[Row]:
    """GET's p99.9 in the first seconds after all keys have expired at once"""
    lead_seconds: dict[Server, float] = {}

    def measure(server: Server) -> float:
        with server:
            while True:
                # The one deadline must lie just past the end of the loading, which takes a guess.
                lead = lead_seconds.setdefault(server, 0.2 + 2e-6 * bench.keys)
                placeholder = b"9" * 13
                commands = load.sets_of(bench.keys, VALUE.encode(), (b"PXAT", placeholder))
                deadline = time.time() + lead
                load.pipe(server, commands.replace(placeholder, b"%d" % (deadline * 1000)))
                late = time.time() - deadline
                if late < 0:
                    break
                lead_seconds[server] = 1.25 * (lead + late)
                server.control.call("FLUSHALL")
            time.sleep(-late)
            is_late = load.after(2 * bench.seconds)
            return tail(bench, server, lambda: is_late() or "db0" not in server.info("keyspace"))

    yield tail_row("mass expiry", bench.medians([bench.minikv(), bench.redis()], measure))
