"""Comparing servers under a steady workload: throughput, CPU for each request, and p99."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Optional

from load import Run, Work, redis_benchmark
from scenario import THROUGHPUT, Bench, Row, Target
from servers import Server

Driver = Callable[[Server, Work, int], Run]


@dataclass(frozen=True)
class Speed:
    per_second: float
    cpu_us: float
    p99_ms: float
    spread: float = 0


def run_once(server: Server, work: Work, requests: int, drive: Driver = redis_benchmark) -> Speed:
    cpu_before = server.cpu_seconds()
    run = drive(server, work, requests)
    server.settle()  # a compaction that the run caused is part of its cost
    return Speed(run.per_second, (server.cpu_seconds() - cpu_before) * 1e6 / requests, run.p99_ms)


def summarise(runs: Sequence[Speed]) -> Speed:
    rates = [run.per_second for run in runs]
    return Speed(
        median(rates),
        median(run.cpu_us for run in runs),
        median(run.p99_ms for run in runs),
        (max(rates) - min(rates)) / median(rates),
    )


def _warm_up(bench: Bench, server: Server, work: Work, drive: Driver) -> int:
    """Returns how many requests keep this server busy for bench.seconds."""
    least = requests = 2 * work.clients * work.pipeline
    while True:
        rate = run_once(server, work, requests, drive).per_second
        if requests / rate >= bench.seconds / 10:
            return max(least, int(rate * bench.seconds))
        requests = max(2 * requests, int(rate * bench.seconds / 6))


def measure(
    bench: Bench, servers: Sequence[Server], work: Work, drive: Driver = redis_benchmark
) -> list[Speed]:
    requests = {server: _warm_up(bench, server, work, drive) for server in servers}
    runs = bench.alternate(servers, lambda server: run_once(server, work, requests[server], drive))
    return [summarise(each) for each in runs]


def rows(
    work: str,
    speeds: Sequence[Speed],
    throughput: Target,
    cpu: Optional[Target] = None,
    p99: Optional[Target] = None,
) -> Iterator[Row]:
    minikv, redis = speeds
    yield Row(work, THROUGHPUT, minikv.per_second, redis.per_second, throughput, minikv.spread)
    yield Row(work, "CPU per request, us", minikv.cpu_us, redis.cpu_us, cpu)
    yield Row(work, "p99, ms", minikv.p99_ms, redis.p99_ms, p99)
