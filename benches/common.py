"""What the benchmarks share: the release binary, a timer, and Markdown tables."""

from __future__ import annotations

import json
import os
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests" / "data"
BINARY = os.environ.get("RISQC_BIN", str(ROOT / "target" / "release" / "risqc"))

T = TypeVar("T")
Term = tuple[tuple[int, ...], float]


def risqc(*arguments: str, env: Mapping[str, str] | None = None) -> dict[str, Any]:
    """Runs one command as its own process and returns its JSON."""
    done = subprocess.run([BINARY, *arguments, "--json"], capture_output=True, text=True, env=env)
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    report: dict[str, Any] = json.loads(done.stdout)
    return report


def read_terms(*problem: str) -> list[Term]:
    terms = risqc("hamiltonian", *problem)["terms"]
    return [(tuple(term["qubits"]), term["coefficient"]) for term in terms]


def best_time(work: Callable[[], T], repeats: int) -> tuple[float, T]:
    """The shortest wall time of several runs, with the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
