"""The speed of commands. Reads face Redis with persistence off, writes Redis with its AOF on."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

import load
from load import KEY, VALUE_SIZE, Work
from scenario import Bench, Row, at_most, ratio_at_least, ratio_at_most, scenario
from servers import Server
from throughput import Speed, measure, rows, run_once, summarise

VALUE = "x" * VALUE_SIZE
LEVEL = ratio_at_least(1)
SLOWDOWN = "another client's GET p99, over that alone"


def gets(keys: int) -> Work:
    return Work(("GET", KEY), keys)


def sets(keys: int, value_size: int = VALUE_SIZE) -> Work:
    return Work(("SET", KEY), keys, value_size)


@contextmanager
def filled(keys: int, *servers: Server, value: bytes = VALUE.encode()) -> Iterator[list[Server]]:
    with ExitStack() as stack:
        for server in servers:
            load.fill(stack.enter_context(server), keys, value)
        yield list(servers)


@scenario("get")
def get(bench: Bench) -> Iterator[Row]:
    """GET, pipeline 16"""
    with filled(bench.keys, bench.minikv(), bench.redis()) as servers:
        speeds = measure(bench, servers, gets(bench.keys))
    yield from rows("GET, pipeline 16", speeds, ratio_at_least(1.8), cpu=ratio_at_most(0.5))


@scenario("ceiling")
def ceiling(bench: Bench) -> Iterator[Row]:
    """The most that the load generator can send: GET's request, to servers that hold no keys"""
    with bench.minikv() as minikv, bench.redis() as redis:
        for label, pipeline in ("pipeline 16", 16), ("no pipeline", 1):
            work = replace(gets(bench.keys), pipeline=pipeline)
            ours, theirs = measure(bench, [minikv, redis], work)
            rates = ours.per_second, theirs.per_second
            yield Row(f"GET on an empty server, {label}", "ceiling, requests/s", *rates)


@scenario("set")
def overwrite(bench: Bench) -> Iterator[Row]:
    """SET overwriting, pipeline 16, against Redis with persistence off and with its AOF on"""
    with filled(bench.keys, bench.minikv(), bench.redis(), bench.redis_with_aof()) as servers:
        minikv, redis, aof = measure(bench, servers, sets(bench.keys))
    yield from rows("SET, pipeline 16; Redis's log off", [minikv, redis], ratio_at_least(1.5))
    yield from rows("SET, pipeline 16", [minikv, aof], ratio_at_least(2.2))


@scenario("incr")
def increment(bench: Bench) -> Iterator[Row]:
    """INCR, pipeline 16"""
    with filled(bench.keys, bench.minikv(), bench.redis_with_aof(), value=b"0") as servers:
        speeds = measure(bench, servers, Work(("INCR", KEY), bench.keys))
    yield from rows("INCR, pipeline 16", speeds, ratio_at_least(1.5))


@scenario("set-ex")
def set_with_deadline(bench: Bench) -> Iterator[Row]:
    """SET with EX, pipeline 16"""
    with bench.minikv() as minikv, bench.redis_with_aof() as redis:
        for server in minikv, redis:
            load.fill(server, bench.keys, VALUE.encode(), b"EX", b"3600")
        work = Work(("SET", KEY, VALUE, "EX", "3600"), bench.keys)
        speeds = measure(bench, [minikv, redis], work)
    yield from rows("SET with EX, pipeline 16", speeds, ratio_at_least(1.5))


@scenario("set-new")
def set_new_keys(bench: Bench) -> Iterator[Row]:
    """SET of new keys into an empty server, pipeline 16"""

    def grow(server: Server) -> Speed:
        with server:
            return run_once(server, sets(2_000_000_000), bench.keys // 2)

    runs = bench.alternate([bench.minikv(), bench.redis_with_aof()], grow)
    speeds = [summarise(each) for each in runs]
    yield from rows("SET of new keys, pipeline 16", speeds, ratio_at_least(1.5))


@scenario("mixed")
def mixed(bench: Bench) -> Iterator[Row]:
    """SET and GET alternating in one pipeline of 16"""
    with filled(bench.keys, bench.minikv(), bench.redis_with_aof()) as servers:
        speeds = measure(bench, servers, Work((), bench.keys), load.alternate_set_and_get)
    yield from rows("SET and GET alternating, pipeline 16", speeds, ratio_at_least(1.5))


@scenario("no-pipeline")
def no_pipeline(bench: Bench) -> Iterator[Row]:
    """GET and SET without a pipeline, from 50 clients"""
    with filled(bench.keys, bench.minikv(), bench.redis_with_aof()) as servers:
        for work in gets(bench.keys), sets(bench.keys):
            speeds = measure(bench, servers, replace(work, pipeline=1))
            yield from rows(f"{work.command[0]}, no pipeline", speeds, LEVEL, p99=ratio_at_most(1))


@scenario("one-client")
def one_client(bench: Bench) -> Iterator[Row]:
    """GET and SET without a pipeline, from one client"""
    with filled(bench.keys, bench.minikv(), bench.redis_with_aof()) as servers:
        for work, target in (gets(bench.keys), LEVEL), (sets(bench.keys), ratio_at_least(0.8)):
            speeds = measure(bench, servers, replace(work, pipeline=1, clients=1))
            yield from rows(f"{work.command[0]}, one client", speeds, target)


@scenario("large-values")
def large_values(bench: Bench) -> Iterator[Row]:
    """GET and SET of 4 KB and 1 MB values, without a pipeline"""
    for label, size in ("4 KB", 4096), ("1 MB", 1024 * 1024):
        keys = max(1, bench.keys * 100 // size)
        with filled(keys, bench.minikv(), bench.redis_with_aof(), value=b"x" * size) as servers:
            for work in gets(keys), sets(keys, size):
                speeds = measure(bench, servers, replace(work, pipeline=1))
                yield from rows(f"{work.command[0]}, {label} values", speeds, LEVEL)


@scenario("always")
def always(bench: Bench) -> Iterator[Row]:
    """SET under appendfsync always, from 1 and 50 clients, and GET's p99 meanwhile"""
    mode = ("--appendfsync", "always")

    def slowdown_of_reads(work: Work, server: Server) -> float:
        alone = load.probe(server, bench.keys, load.after(bench.seconds / 2))
        with load.in_background(server, work):
            meanwhile = load.probe(server, bench.keys, load.after(bench.seconds / 2))
        return load.percentile(meanwhile, 99) / load.percentile(alone, 99)

    with filled(bench.keys, bench.minikv(*mode), bench.redis_with_aof(*mode)) as servers:
        for label, clients in ("one client", 1), ("50 clients", 50):
            name = f"SET, always synced, {label}"
            work = replace(sets(bench.keys), pipeline=1, clients=clients)
            yield from rows(name, measure(bench, servers, work), ratio_at_least(2))
            minikv, redis = bench.medians(servers, partial(slowdown_of_reads, work))
            yield Row(name, SLOWDOWN, minikv, redis, at_most(2))
        minikv, redis = bench.medians(
            servers, partial(slowdown_of_reads, replace(gets(bench.keys), pipeline=1))
        )
    yield Row("GET, 50 clients, as a control", SLOWDOWN, minikv, redis)


@scenario("hset")
def hset(bench: Bench) -> Iterator[Row]:
    """HSET into hashes of ten fields, pipeline 16"""
    keys = bench.keys // 10
    fields = [word for n in range(10) for word in (b"field%d" % n, VALUE.encode())]
    with bench.minikv() as minikv, bench.redis_with_aof() as redis:
        for server in minikv, redis:
            load.pipe(server, load.for_each_key(range(keys), "HSET", *fields))
        speeds = measure(bench, [minikv, redis], Work(("HSET", KEY, "field5"), keys, VALUE_SIZE))
    yield from rows("HSET, pipeline 16", speeds, LEVEL)


@scenario("evalsha")
def evalsha(bench: Bench) -> Iterator[Row]:
    """EVALSHA of a script that reads a key and writes it, pipeline 16"""
    script = "redis.call('GET', KEYS[1]) return redis.call('SET', KEYS[1], ARGV[1])"
    with filled(bench.keys, bench.minikv(), bench.redis_with_aof()) as servers:
        digests = [server.control.text("SCRIPT", "LOAD", script) for server in servers]
        work = Work(("EVALSHA", digests[0], "1", KEY), bench.keys, VALUE_SIZE)
        speeds = measure(bench, servers, work)
    yield from rows("EVALSHA, pipeline 16", speeds, LEVEL)
