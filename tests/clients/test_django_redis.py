"""Debian's django-redis, as Django's cache and session store, and the lock that it has from redis-py."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from unittest import TestCase

try:
    import django_redis
    from django.conf import settings
    from django.contrib.sessions.backends.cache import SessionStore
    from django.core.cache import cache
    from redis.exceptions import LockNotOwnedError
except ImportError as error:
    print(f"skipped: {error}")
    sys.exit(77)

URL = f"redis://127.0.0.1:{os.environ['MINIKV_PORT']}/1"
settings.configure(
    SECRET_KEY="test",
    CACHES={"default": {"BACKEND": "django_redis.cache.RedisCache", "LOCATION": URL}},
)
client = django_redis.get_redis_connection()
raises = TestCase().assertRaises
print("note:", ", ".join(f"{name} {version(name)}" for name in ("django-redis", "Django", "redis")))


def test(body):
    cache.clear()
    body()
    print("ok", body.__name__)


def in_four_threads(work, times):
    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(lambda _: work(), range(times)))


@test
def values_and_timeouts_come_back():
    cache.set_many({"a": {"id": 7}, "b": [1.5]}, timeout=1000)
    assert cache.get_many(["a", "b", "c"]) == {"a": {"id": 7}, "b": [1.5]}
    assert not cache.add("a", "other")
    assert 0 < cache.ttl("a") <= 1000
    assert cache.persist("a") and cache.ttl("a") is None


@test
def incr_is_atomic_and_needs_its_key():
    with raises(ValueError):
        cache.incr("n")
    cache.set("n", 0)
    assert sorted(in_four_threads(lambda: cache.incr("n"), 200)) == list(range(1, 201))
    assert cache.decr("n", 50) == 150


@test
def delete_pattern_takes_every_match_and_nothing_else():
    cache.set_many({f"user:{n}": n for n in range(500)} | {"users": 1})
    assert cache.delete_pattern("user:*") == 500
    assert cache.keys("*") == ["users"]


@test
def a_lock_admits_one_thread_at_a_time():
    def add_one():
        with cache.lock("lock", timeout=100, sleep=0.001):
            cache.set("n", cache.get("n", 0) + 1)

    in_four_threads(add_one, 100)
    assert cache.get("n") == 100


@test
def a_redis_py_lock_is_extended_and_released_only_by_its_owner():
    client.script_flush()  # so that it has to load its scripts again
    lock = client.lock("lock", timeout=100)
    assert lock.acquire(blocking=False) and lock.owned()
    assert not client.lock("lock").acquire(blocking=False)
    assert lock.extend(1000) and client.ttl("lock") > 100
    assert lock.reacquire() and client.ttl("lock") <= 100
    client.set("lock", "somebody else's")
    with raises(LockNotOwnedError):
        lock.release()
    assert client.exists("lock")


@test
def a_session_is_saved_and_flushed():
    session = SessionStore()
    session["user"] = 7
    session.save()
    key = session.session_key
    assert SessionStore(key)["user"] == 7
    session.flush()
    assert "user" not in SessionStore(key)
