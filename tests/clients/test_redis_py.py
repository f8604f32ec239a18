"""Debian's redis-py."""

import asyncio
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest import TestCase

try:
    import redis
    import redis.asyncio
except ImportError as error:
    print(f"skipped: {error}")
    sys.exit(77)

PLACE = {"host": "127.0.0.1", "port": int(os.environ["MINIKV_PORT"])}
client = redis.Redis(**PLACE, client_name="python")
raises = TestCase().assertRaises
print(f"note: redis-py {redis.__version__}")


def test(body):
    client.flushall()
    body()
    print("ok", body.__name__)


@test
def a_subscriber_hears_of_a_hash_that_expires():
    client.config_set("notify-keyspace-events", "Ex")
    with client.pubsub() as subscriber:
        subscriber.subscribe("__keyevent@0__:expired")
        assert subscriber.get_message(timeout=60)["type"] == "subscribe"
        fields = {b"%d" % n: b"v" for n in range(500)}
        assert client.hset("h", mapping=fields) == 500
        assert dict(client.hscan_iter("h")) == client.hgetall("h") == fields
        client.pexpire("h", 1)
        assert subscriber.get_message(timeout=60)["data"] == b"h"


@test
def values_are_binary_safe():
    value = bytes(range(256)) * 1000
    assert client.set(b"\0key\r\n", value)
    assert client.mget(b"\0key\r\n", "missing") == [value, None]


@test
def set_options_and_deadlines_work():
    assert client.set("k", "1", ex=1000, nx=True)
    assert client.set("k", "2", nx=True) is None
    assert client.set("k", "3", keepttl=True, get=True) == b"1"
    assert 0 < client.ttl("k") <= 1000
    assert client.getex("k", persist=True) == b"3"
    assert client.ttl("k") == -1


@test
def errors_become_the_right_exceptions():
    client.set("k", "text")
    with raises(redis.ResponseError):
        client.incr("k")
    assert client.incrbyfloat("f", 1.5) == 1.5


@test
def a_watched_key_that_changes_aborts_the_transaction():
    with client.pipeline() as pipe, raises(redis.WatchError):
        pipe.watch("k")
        client.set("k", "theirs")
        pipe.multi()
        pipe.set("k", "ours").execute()
    assert client.get("k") == b"theirs"
    assert client.pipeline().set("n", 1).incr("n").get("n").execute() == [True, 2, b"2"]


@test
def a_scan_survives_deleting_what_it_returns():
    client.mset({f"user:{n}": n for n in range(1000)} | {"other": 1})
    assert sum(client.delete(key) for key in client.scan_iter("user:*", count=37)) == 1000
    assert client.keys() == [b"other"]


@test
def threads_share_a_pool():
    with ThreadPoolExecutor(8) as pool:
        assert sorted(pool.map(client.incr, ["n"] * 400)) == list(range(1, 401))


@test
def reports_about_the_server_parse():
    client.set("k", "v", ex=1000)
    info = client.info()
    assert info["db0"]["keys"] == info["db0"]["expires"] == 1
    assert info["role"] == "master" and info["used_memory"] > 0
    assert "python" in [each["name"] for each in client.client_list()]
    assert client.client_info()["id"] == client.client_id()
    assert client.config_get("databases") == {"databases": "16"}
    assert client.command()["get"]["arity"] == 2
    client.config_set("slowlog-log-slower-than", 0)
    client.set("slow", "v")
    assert b"SET slow v" in [entry["command"] for entry in client.slowlog_get()]


@test
def the_asyncio_client_works():
    async def use():
        other = redis.asyncio.Redis(**PLACE, db=2)
        await asyncio.gather(*(other.incr("n") for _ in range(20)))
        return await other.get("n")

    assert asyncio.run(use()) == b"20"
    assert client.get("n") is None


@test
def a_password_is_demanded_and_accepted():
    client.config_set("requirepass", "secret")
    with raises(redis.AuthenticationError):
        redis.Redis(**PLACE).get("k")
    assert redis.Redis(**PLACE, username="default", password="secret").ping()
