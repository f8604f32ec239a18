"""Both servers as caches that write no file."""

import itertools
import random
from collections.abc import Iterator

import load
from connection import encode
from scenario import Bench, Row, ratio_at_least, ratio_at_most, scenario
from servers import Server

MB = 1024 * 1024
BATCH = 100


def cache_arguments(limit: int, policy: str) -> tuple[str, ...]:
    return (
        "--appendonly",
        "no",
        "--save",
        "",
        "--maxmemory",
        str(limit),
        "--maxmemory-policy",
        policy,
    )


def skewed_batches(keys: int, requests: int) -> list[list[bytes]]:
    """Zipf's distribution with exponent 0.99, the popular keys spread over the key space."""
    weights = list(itertools.accumulate(rank**-0.99 for rank in range(1, keys + 1)))
    numbers = random.Random(1).choices(load.shuffled(keys), cum_weights=weights, k=requests)
    return [list(map(load.key, numbers[at : at + BATCH])) for at in range(0, requests, BATCH)]


def use_as_cache(server: Server, batches: list[list[bytes]]) -> tuple[float, int]:
    """Reads, and stores what was missing. Returns the second half's hit rate, and the size."""
    head, tail = encode("SET", load.key(0), b"x" * 256).split(load.key(0))
    misses = []
    with server:
        for batch in batches:
            values = server.control.call("MGET", *batch)
            assert isinstance(values, list)
            missing = [key for key, value in zip(batch, values) if value is None]
            server.control.pipeline([head + key + tail for key in missing])
            misses.append(len(missing))
        warm = misses[len(misses) // 2 :]
        return 100 - 100 * sum(warm) / (BATCH * len(warm)), server.resident_bytes()


@scenario("hit-rate")
def hit_rate(bench: Bench) -> Iterator[Row]:
    """Hit rate on a skewed workload at equal resident size, under LRU and LFU"""
    batches = skewed_batches(bench.keys, bench.keys)
    for policy in "allkeys-lru", "allkeys-lfu":
        redis = bench.redis(*cache_arguments(max(4 * MB, 24 * bench.keys), policy))
        theirs, their_size = use_as_cache(redis, batches)
        # The two count maxmemory differently, so MiniKV's is lowered until it is no larger.
        limit = their_size
        for _ in range(4):
            ours, our_size = use_as_cache(bench.minikv(*cache_arguments(limit, policy)), batches)
            if our_size <= their_size:
                break
            limit = int(0.99 * limit * their_size / our_size)
        work = f"Skewed cache, {policy}"
        yield Row(work, "hit rate, %", ours, theirs, ratio_at_least(1))
        yield Row(work, "resident MB", our_size / MB, their_size / MB, ratio_at_most(1))


@scenario("maxmemory")
def maxmemory(bench: Bench) -> Iterator[Row]:
    """Peak resident size against maxmemory, under writes whose sizes keep shifting"""
    limit = max(16 * MB, 128 * bench.keys)

    def peak_over_limit(server: Server) -> float:
        choices, peak = random.Random(1), 0
        with server:
            # Each phase replaces most of the last with other sizes, which is what fragments a heap.
            for typical in 200, 4000, 100, 60_000, 1000, 16_000:
                values = [b"x" * choices.randint(typical // 2, 2 * typical) for _ in range(64)]
                written = 0
                while written < limit * 3 // 4:
                    batch = choices.choices(values, k=min(2000, MB // typical))
                    server.control.pipeline(
                        [encode("SET", load.key(choices.randrange(10**9)), v) for v in batch]
                    )
                    written += sum(len(value) + 64 for value in batch)
                    peak = max(peak, server.resident_bytes())
        return peak / limit

    arguments = cache_arguments(limit, "allkeys-lru")
    ours, theirs = map(peak_over_limit, (bench.minikv(*arguments), bench.redis(*arguments)))
    work = f"Writes of mixed sizes, maxmemory {limit // MB} MB"
    yield Row(work, "peak resident size over maxmemory", ours, theirs)
