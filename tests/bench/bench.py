"""Measures MiniKV against the installed Redis, and prints a Markdown table."""

import argparse
import importlib
import shlex
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import report
from connection import BenchError
from scenario import SCENARIOS, Bench, Row


def parse_arguments() -> argparse.Namespace:
    listing = "\n".join(
        f"  {name:17}{each.summary}{'' if each.by_default else ' (only when named)'}"
        for name, each in SCENARIOS.items()
    )
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="scenarios:\n" + listing,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("scenarios", nargs="*", metavar="SCENARIO", help="default: all")
    add("--rounds", type=int, help="how many runs a median is taken of (5)")
    add("--keys", type=int, help="how many keys the servers hold (1000000)")
    add("--seconds", type=float, help="the length of a run of steady work; scales waits too (1)")
    add("--quick", action="store_true", help="a rough look: 1 round, 100000 keys, 0.3 seconds")
    add("--server", default="build/minikv-server", help="the program (%(default)s)")
    add("--peer", help="another build of MiniKV, to compare with in place of Redis")
    add("--with", dest="extra", default="", help="for MiniKV, as in --with='--io-threads 2'")
    add("--output", type=Path, default="build/bench", help="for results and data (%(default)s)")
    quick = parser.parse_intermixed_args().quick
    parser.set_defaults(
        rounds=1 if quick else 5, keys=100_000 if quick else 1_000_000, seconds=0.3 if quick else 1
    )
    arguments = parser.parse_intermixed_args()
    for name in arguments.scenarios:
        if name not in SCENARIOS:
            parser.error(f"there is no scenario '{name}'; choose from {', '.join(SCENARIOS)}")
    if arguments.rounds < 1 or arguments.keys < 1000 or arguments.seconds <= 0:
        parser.error("it takes at least 1 round, 1000 keys and a positive number of seconds")
    return arguments


def main() -> int:
    for path in sorted(Path(__file__).parent.glob("scenario_*.py")):
        importlib.import_module(path.stem)
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped
    output: Path = arguments.output.resolve()
    output.mkdir(parents=True, exist_ok=True)
    extra = tuple(shlex.split(arguments.extra))
    bench = Bench(
        arguments.server,
        extra,
        output,
        arguments.keys,
        arguments.rounds,
        arguments.seconds,
        arguments.peer,
    )

    rows: list[Row] = []
    failures: list[str] = []
    began = time.monotonic()
    with open(output / "results.md", "w", encoding="utf-8") as results:

        def say(text: str) -> None:
            for stream in sys.stdout, results:
                print(text, file=stream, flush=True)

        say(report.describe(bench) + "\n" + report.table_head(bench))
        for name in arguments.scenarios or [n for n, each in SCENARIOS.items() if each.by_default]:
            try:
                for row in SCENARIOS[name].measure(bench):
                    rows.append(replace(row, target=None) if bench.peer else row)
                    say(report.table_line(rows[-1]))
            except (BenchError, OSError, subprocess.SubprocessError) as error:
                failures.append(f"- {name}: {str(error).strip().splitlines()[0]}")
        verdicts = [row.is_met for row in rows if row.is_met is not None]
        say(
            f"\n{sum(verdicts)} of {len(verdicts)} targets met, in {time.monotonic() - began:.0f} s."
        )
        if failures:
            say("\nNot measured:\n" + "\n".join(failures))

    chart = report.chart(rows, bench.peer_name)
    if chart is not None:
        (output / "throughput.svg").write_text(chart, encoding="utf-8")
    print(f"\nThe results are in {arguments.output}/", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
