"""The servers under test, and what the kernel says about them."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from connection import BenchError, Connection

PATIENCE_SECONDS = 300


def wait_until(condition: Callable[[], bool], what: str, pause_seconds: float = 0.01) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise BenchError(f"gave up waiting for {what}")
        time.sleep(pause_seconds)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def kilobytes_field(path: str, name: str) -> int:
    """A field of a file in /proc, in bytes; 0 if its process has just ended."""
    try:
        lines = Path(path).read_text().splitlines()
    except (FileNotFoundError, ProcessLookupError):
        return 0
    return sum(int(line.split()[1]) * 1024 for line in lines if line.startswith(name + ":"))


class Server:
    """Runs from `with` to the end of its block, in a folder of its own."""

    process: "subprocess.Popen[bytes]"
    control: Connection
    folder: Path

    def __init__(self, command: list[str], parent: Path, snapshot_command: str) -> None:
        self.command = command
        self.parent = parent
        self.snapshot_command = snapshot_command
        self.port = free_port()

    def __enter__(self) -> "Server":
        self.folder = Path(tempfile.mkdtemp(dir=self.parent))
        (self.folder / "data").mkdir()
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if hasattr(self, "process") and self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)  # Redis's forks too
            self.process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)

    def start(self) -> float:
        """Returns the seconds until it answered."""
        place = ["--bind", "127.0.0.1", "--port", str(self.port), "--dir", f"{self.folder}/data"]
        with open(self.folder / "output", "ab") as output:
            began = time.perf_counter()
            self.process = subprocess.Popen(
                self.command + place, stdout=output, stderr=output, start_new_session=True
            )
        wait_until(self._answers, "the server to start", 0.002)
        return time.perf_counter() - began

    def _answers(self) -> bool:
        if self.process.poll() is not None:
            output = (self.folder / "output").read_text(errors="replace")
            raise BenchError(f"{self.command[0]} exited: {output[-300:]}")
        try:
            self.control = Connection(self.port)
        except ConnectionError:
            return False
        try:
            self.control.call("DBSIZE")
        except (BenchError, ConnectionError):  # still loading
            self.control.close()
            return False
        return True

    def stop(self, how: signal.Signals) -> None:
        self.control.close()
        self.process.send_signal(how)
        self.process.wait(PATIENCE_SECONDS)

    def info(self, section: str) -> dict[str, str]:
        lines = self.control.text("INFO", section).splitlines()
        return dict(line.split(":", 1) for line in lines if ":" in line)

    def is_busy(self) -> bool:
        info = self.info("persistence")
        flags = ("rdb_bgsave_in_progress", "aof_rewrite_in_progress", "aof_rewrite_scheduled")
        return any(info.get(flag) == "1" for flag in flags)

    def settle(self) -> None:
        """Waits for background work, which would otherwise run in the other server's turn."""
        wait_until(lambda: not self.is_busy(), "background work to end")

    def begin_snapshot(self) -> None:
        """Starts one, unless the server has just started one itself."""
        try:
            self.control.call(self.snapshot_command)
        except BenchError as error:
            if "in progress" not in str(error):
                raise

    def compact(self) -> None:
        self.settle()
        self.begin_snapshot()
        self.settle()

    def expect_keys(self, count: int) -> None:
        found = self.control.call("DBSIZE")
        if found != count:
            raise BenchError(f"{self.command[0]} holds {found!r} keys, not {count}")

    def cpu_seconds(self) -> float:
        """Of all its threads, and of the forks that have ended."""
        pid = self.process.pid
        own = time.clock_gettime((~pid << 3) | 2)  # what clock_getcpuclockid(3) returns on Linux
        fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
        return own + (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def resident_bytes(self) -> int:
        return kilobytes_field(f"/proc/{self.process.pid}/smaps_rollup", "Rss")

    def family_bytes(self) -> int:
        """With its forks, counting the pages that they share once."""
        pid = self.process.pid
        forks = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return sum(kilobytes_field(f"/proc/{p}/smaps_rollup", "Pss") for p in [str(pid), *forks])
