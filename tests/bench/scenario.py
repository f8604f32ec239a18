"""What a scenario is given, and what it gives back. Any scenario_*.py file may declare some."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Optional, TypeVar

from servers import Server

Sample = TypeVar("Sample")


@dataclass(frozen=True)
class Bench:
    program: str
    minikv_arguments: tuple[str, ...]
    folder: Path
    keys: int
    rounds: int
    seconds: float  # how long one run of a steady workload lasts
    peer: Optional[str] = None  # another build of MiniKV, which takes Redis's place

    @property
    def peer_name(self) -> str:
        return "Peer" if self.peer else "Redis"

    def minikv(self, *arguments: str) -> Server:
        return Server([self.program, *self.minikv_arguments, *arguments], self.folder, "BGSAVE")

    def redis(self, *arguments: str) -> Server:
        """With persistence off."""
        if self.peer:
            return replace(self, program=self.peer).minikv(*arguments)
        return Server(["redis-server", "--save", "", *arguments], self.folder, "BGSAVE")

    def redis_with_aof(self, *arguments: str) -> Server:
        if self.peer:
            return self.redis(*arguments)
        command = ["redis-server", "--save", "", "--appendonly", "yes", *arguments]
        return Server(command, self.folder, "BGREWRITEAOF")

    def alternate(
        self, servers: Sequence[Server], measure: Callable[[Server], Sample]
    ) -> list[list[Sample]]:
        """Each server's samples, taken in turns so that the machine's drift hits all alike."""
        rounds = [[measure(server) for server in servers] for _ in range(self.rounds)]
        return [list(samples) for samples in zip(*rounds)]

    def medians(self, servers: Sequence[Server], measure: Callable[[Server], float]) -> list[float]:
        return [statistics.median(samples) for samples in self.alternate(servers, measure)]


@dataclass(frozen=True)
class Target:
    bound: float
    is_floor: bool
    is_ratio: bool  # of MiniKV's figure to Redis's; otherwise MiniKV's figure itself


def ratio_at_least(bound: float) -> Target:
    return Target(bound, is_floor=True, is_ratio=True)


def ratio_at_most(bound: float) -> Target:
    return Target(bound, is_floor=False, is_ratio=True)


def at_most(bound: float) -> Target:
    return Target(bound, is_floor=False, is_ratio=False)


THROUGHPUT = "requests/s"


@dataclass(frozen=True)
class Row:
    work: str
    figure: str
    minikv: float
    redis: Optional[float] = None
    target: Optional[Target] = None
    spread: Optional[float] = None  # of MiniKV's rounds: (highest - lowest) / median

    @property
    def ratio(self) -> Optional[float]:
        return self.minikv / self.redis if self.redis else None

    @property
    def is_met(self) -> Optional[bool]:
        if self.target is None:
            return None
        value = self.ratio if self.target.is_ratio else self.minikv
        if value is None:
            return None
        return value >= self.target.bound if self.target.is_floor else value <= self.target.bound


Measure = Callable[[Bench], Iterator[Row]]


@dataclass(frozen=True)
class Scenario:
    measure: Measure
    summary: str
    by_default: bool


SCENARIOS: dict[str, Scenario] = {}


def scenario(name: str, by_default: bool = True) -> Callable[[Measure], Measure]:
    """Declares a scenario. The first line of the function's docstring goes into --help."""

    def declare(measure: Measure) -> Measure:
        SCENARIOS[name] = Scenario(measure, (measure.__doc__ or "").split("\n")[0], by_default)
        return measure

    return declare
