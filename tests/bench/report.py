"""The results as Markdown, and as a chart."""

import os
import platform
import subprocess
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Optional

from scenario import THROUGHPUT, Bench, Row
from servers import kilobytes_field


def table_head(bench: Bench) -> str:
    return (
        f"| Work | Figure | MiniKV | {bench.peer_name} | Ratio | Target | Met |\n"
        "|---|---|--:|--:|--:|---|---|"
    )


def first_line(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.split("\n")[
        0
    ]


def describe(bench: Bench) -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    memory_gb = kilobytes_field("/proc/meminfo", "MemTotal") / 2**30
    file_system = first_line("findmnt", "-n", "-o", "FSTYPE", "-T", str(bench.folder))
    settings = " ".join(bench.minikv_arguments) or "default settings"
    peer = bench.peer or first_line("redis-server", "--version").split(" sha=")[0]
    log = "" if bench.peer else "Redis has its AOF on for the speed of writes unless stated. "
    return (
        f"- Machine: {models[0] if models else platform.machine()}, "
        f"{len(os.sched_getaffinity(0))} cores shared with the load generator, {memory_gb:.0f} GB, "
        f"Linux {platform.release()}, data on {file_system}; "
        f"load average {os.getloadavg()[0]:.1f} at the start.\n"
        f"- Servers: {first_line(bench.program, '--version')} ({settings}); {peer}.\n"
        f"- Method: {bench.keys:,} keys, 32-byte values and 50 clients unless stated; medians of "
        f"{bench.rounds} alternating rounds, of about {bench.seconds:g} s for steady work. "
        f"{log}± is half the range of MiniKV's rounds.\n"
    )


def number(value: Optional[float]) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}"


def table_line(row: Row) -> str:
    target = ""
    if row.target is not None:
        sign = "≥" if row.target.is_floor else "≤"
        target = f"{sign} {row.target.bound:,.7g}{'x' if row.target.is_ratio else ''}"
    cells = [
        row.work,
        row.figure,
        number(row.minikv) + (f" ±{50 * row.spread:.0f}%" if row.spread else ""),
        number(row.redis),
        "" if row.ratio is None else number(row.ratio) + "x",
        target,
        {True: "yes", False: "**no**", None: ""}[row.is_met],
    ]
    return "| " + " | ".join(cells) + " |"


def chart(rows: Sequence[Row], peer: str) -> Optional[str]:
    """A bar for each throughput, as a multiple of the peer's. None if there is no throughput."""
    bars = [(row, row.ratio) for row in rows if row.figure == THROUGHPUT and row.ratio]
    if not bars:
        return None
    left, top, pitch, width = 290, 56, 24, 860
    bottom = top + pitch * len(bars)
    scale = 400 / max(1.0, *(ratio for _, ratio in bars))
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {bottom + 16}" '
        f'width="{width}" font-family="sans-serif" font-size="13" fill="#222">',
        '<rect width="100%" height="100%" fill="white"/>',
        '<text x="16" y="24" font-size="15" font-weight="bold">'
        f"MiniKV's throughput as a multiple of {peer}'s</text>",
    ]
    for index, (row, ratio) in enumerate(bars):
        y = top + pitch * index
        colour = "#2a7ab0" if ratio >= 1 else "#c8642d"
        parts += [
            f'<text x="{left - 8}" y="{y + 13}" text-anchor="end">{escape(row.work)}</text>',
            f'<rect x="{left}" y="{y}" width="{ratio * scale:.1f}" height="17" fill="{colour}"/>',
            f'<text x="{left + max(ratio, 1) * scale + 6:.1f}" y="{y + 13}">'
            f"{ratio:.2f}x ({row.minikv:,.0f}/s)</text>",
        ]
    level = f"{left + scale:.1f}"
    parts += [
        f'<path d="M{level} {top - 6}V{bottom}" stroke="#222" stroke-dasharray="4 3"/>',
        f'<text x="{level}" y="{top - 10}" text-anchor="middle">{peer}</text>',
        "</svg>\n",
    ]
    return "\n".join(parts)
