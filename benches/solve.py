"""Runs `risqc solve` beside dwave-samplers on graphs and QUBOs, and beside NumPy on surfaces.

The graphs are drawn here, with the sizes and recipes of the Gset, Biq Mac and OR-Library sets.
"""

from __future__ import annotations

import argparse
import json
import os
import resource
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

# The peers get one thread too, and NumPy reads this when it is imported.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler
from numpy.typing import NDArray

from common import risqc, table

Random = np.random.Generator
Edges = list[tuple[int, int]]
# The offset, fields and couplings of a cost to maximise.
Ising = tuple[float, dict[int, float], dict[tuple[int, int], float]]


def sparse(nodes: int, edges: int, random: Random) -> Edges:
    found: set[tuple[int, int]] = set()
    while len(found) < edges:
        a, b = sorted(random.choice(nodes, 2, replace=False).tolist())
        found.add((a, b))
    return sorted(found)


def torus(*sides: int) -> Edges:
    nodes = np.arange(np.prod(sides)).reshape(sides)
    shifted = (np.roll(nodes, 1, axis).ravel().tolist() for axis in range(len(sides)))
    return [(a, b) for others in shifted for a, b in enumerate(others)]


def cut(edges: Edges, weights: list[int], random: Random) -> Ising:
    drawn = random.choice(weights, len(edges)).tolist()
    return sum(drawn) / 2, {}, {edge: -w / 2 for edge, w in zip(edges, drawn, strict=True)}


def qubo(size: int, density: float, random: Random) -> Ising:
    upper = np.triu(
        random.integers(-100, 101, (size, size)) * (random.random((size, size)) < density)
    )
    matrix = upper + np.triu(upper, 1).T
    couplings = {(a, b): matrix[a, b] / 2 for a, b in np.argwhere(np.triu(upper, 1)).tolist()}
    return (matrix.sum() + matrix.trace()) / 4, dict(enumerate(-matrix.sum(1) / 2)), couplings


COSTS: dict[str, Callable[[Random], Ising]] = {
    "Cut, 100 nodes, half the edges": lambda r: cut(sparse(100, 2475, r), [1], r),
    "QUBO, 250 bits, a tenth full": partial(qubo, 250, 0.1),
    "Weighted torus, 7 x 7 x 7": lambda r: cut(torus(7, 7, 7), list(range(-100, 101)), r),
    "Cut, 800 nodes, 19176 edges": lambda r: cut(sparse(800, 19176, r), [1], r),
    "Cut, 2000 nodes, 19990 edges": lambda r: cut(sparse(2000, 19990, r), [1], r),
    "Signed torus, 100 x 20": lambda r: cut(torus(100, 20), [-1, 1], r),
    "QUBO, 2500 bits, a tenth full": partial(qubo, 2500, 0.1),
    "Cut, 5000 nodes, 12498 edges": lambda r: cut(sparse(5000, 12498, r), [1], r),
    "Cut, 10000 nodes, 9999 edges": lambda r: cut(sparse(10000, 9999, r), [1], r),
}


def solve(*arguments: str) -> tuple[float, dict[str, Any]]:
    """The CPU seconds of the whole process, and its report."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    report = risqc("solve", *arguments, "--threads", "1")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, report


def dwave(cost: Ising, seconds: float) -> list[float]:
    """The best costs of one long anneal, ten short ones and tabu search, each in that time."""
    offset, fields, couplings = cost
    model = [{key: -value for key, value in part.items()} for part in (fields, couplings)]
    anneal = partial(SimulatedAnnealingSampler().sample_ising, *model, seed=1)

    def timed(sweeps: int) -> float:
        start = time.process_time()
        anneal(num_sweeps=sweeps)
        return time.process_time() - start

    # Building its model is not counted against it.
    sweeps = int(seconds * 3000 / max(timed(4000) - timed(1000), 1e-3)) // 10 + 1
    runs = [anneal(num_sweeps=10 * sweeps), anneal(num_sweeps=sweeps, num_reads=10)]
    runs.append(TabuSampler().sample_ising(*model, timeout=int(1000 * seconds) + 1, seed=1))
    return [offset - run.first.energy for run in runs]


def compare_costs(folder: Path) -> str:
    rows = []
    for name, draw in COSTS.items():
        offset, fields, couplings = cost = draw(np.random.default_rng(1))
        listed = [((spin,), field) for spin, field in fields.items()] + list(couplings.items())
        document = {
            "format": "risqc-hamiltonian",
            "version": 1,
            "qubits": 1 + max(max(qubits) for qubits, _ in listed),
            "offset": offset,
            "terms": [{"qubits": qubits, "coefficient": value} for qubits, value in listed],
        }
        (folder / "cost.json").write_text(json.dumps(document))
        seconds, report = solve(str(folder / "cost.json"))
        found = [report["cost"], *dwave(cost, seconds)]
        rows.append([name, f"{seconds:.2f}", *(f"{value:.0f}" for value in found)])
    return table(["Cost", "Seconds", "risqc", "One anneal", "Ten anneals", "Tabu"], rows)


def alternate(channel: NDArray[np.complex128]) -> float:
    """The best QPSK power after 60 alternations between beam and phases, from 256 starts."""
    beams = np.random.default_rng(0).normal(size=(len(channel), 512)).view(complex)
    back = channel.conj().T.copy()
    for _ in range(60):
        # The nearest QPSK point has the signs of the two parts, which is quicker than any angle.
        beams = channel @ np.copysign(0.5**0.5, (back @ beams).view(float)).view(complex)
    return float((abs(beams) ** 2).sum(0).max())


def compare_surfaces(folder: Path, draws: int) -> str:
    rows, path = [], str(folder / "channel.npy")
    for ports, elements in ((4, 1024), (4, 10240), (16, 1024)):
        runs = []
        for seed in range(draws):
            risqc("channel", f"-K{ports}", f"-N{elements}", f"--seed={seed}", "-o", path)
            seconds, report = solve(path, "--dictionary", "qpsk")
            start = time.process_time()
            power = alternate(np.load(path))
            runs.append((seconds, time.process_time() - start, report["power"] / power))
        ours, theirs, ratios = np.transpose(runs)
        times = [f"{np.median(ours):.3f}", f"{np.median(theirs):.3f}"]
        rows.append([f"{ports} x {elements}", *times, f"{min(ratios):.5f} to {max(ratios):.5f}"])
    return table(["Channel", "risqc, seconds", "NumPy, seconds", "Power over NumPy's"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["costs", "surfaces"])
    parser.add_argument("--draws", type=int, default=5, help="channels of each size")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.only != "surfaces":
            print(compare_costs(Path(folder)), end="\n\n")
        if options.only != "costs":
            print(compare_surfaces(Path(folder), options.draws))


if __name__ == "__main__":
    main()
