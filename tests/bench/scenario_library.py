"""The embedded library, measured by library.c. Redis has nothing to set beside it."""

import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from connection import BenchError
from scenario import Bench, Row, Target, at_most, scenario


def at_least(bound: float) -> Target:
    return Target(bound, is_floor=True, is_ratio=False)


FIGURES = {
    "reads": ("reads, one thread", "reads/s", at_least(1_000_000)),
    "read_p99_us": ("reads, one thread", "p99, µs", at_most(100)),
    "reads_two_threads": ("reads, two threads", "reads/s", None),
    "reads_beside_writer": ("one reader beside a batching writer", "reads/s", None),
    "writes_beside_reader": ("one reader beside a batching writer", "writes/s", None),
    "batched_writes": ("batches of 1,000", "writes/s", at_least(500_000)),
    "single_writes": ("single writes", "writes/s", at_least(50_000)),
    "always_p99_ms": ("single writes, each synced", "p99, ms", at_most(5)),
    "fdatasync_p99_ms": ("a bare fdatasync, for comparison", "p99, ms", None),
}


def run_once(bench: Bench) -> dict[str, float]:
    program = Path(bench.program).resolve().with_name("minikv-bench")
    with tempfile.TemporaryDirectory(dir=bench.folder) as folder:
        command = [str(program), folder, str(bench.keys), str(bench.seconds)]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        raise BenchError(result.stderr or f"{program} ended with status {result.returncode}")
    return {name: float(value) for name, value in map(str.split, result.stdout.splitlines())}


@scenario("library")
def library(bench: Bench) -> Iterator[Row]:
    """The embedded library: reads on one and two threads, writes, and synced writes"""
    rounds = [run_once(bench) for _ in range(bench.rounds)]
    for name, (work, figure, target) in FIGURES.items():
        samples = [each[name] for each in rounds]
        median = statistics.median(samples)
        spread = (max(samples) - min(samples)) / median
        yield Row(f"Library: {work}", figure, median, target=target, spread=spread)
