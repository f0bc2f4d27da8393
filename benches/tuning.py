"""Sets each source of angles beside the best that a search on a NumPy state vector finds.

A cell is the share of that search's gain, as the lowest over the depths. With `--starts 0` there is
no such search, and `tuned` takes its place, which reaches larger sizes.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
from collections.abc import Callable
from functools import reduce
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from accuracy import gain, timed_simulation
from common import Term, read_terms, risqc, table
from dense import cost_table

Random = np.random.Generator
SOURCES = ["vp", "auto", "tuned"]


def square(weights: np.ndarray, target: float, penalty: float) -> list[Term]:
    """`-penalty (weights . bits - target)^2`, without its constant."""
    rest = weights.sum() / 2 - target
    pairs = combinations(range(len(weights)), 2)
    fields: list[Term] = [((u,), penalty * rest * w) for u, w in enumerate(weights)]
    return fields + [((u, v), -penalty * weights[u] * weights[v] / 2) for u, v in pairs]


def cubic_cut(n: int, random: Random) -> list[Term]:
    chords = random.permutation(n).reshape(-1, 2).tolist()
    return [(tuple(edge), -0.5) for edge in [[u, (u + 1) % n] for u in range(n)] + chords]


def dense_cut(n: int, random: Random) -> list[Term]:
    return [(pair, -random.random()) for pair in combinations(range(n), 2) if random.random() < 0.7]


def hubs(n: int, random: Random) -> list[Term]:
    """A cut on a tree with hubs, and four idle qubits."""
    return [((int(u * random.random() ** 3), u), -0.5) for u in range(1, n - 4)]


def portfolio(n: int, random: Random) -> list[Term]:
    returns: list[Term] = [((u,), -random.random()) for u in range(n)]
    risks = [term for _ in range(3) for term in square(random.normal(0.3, 0.3, n), 0, 0.5)]
    return returns + risks + square(np.ones(n), n // 3, 1.0)


def constraints(n: int, random: Random) -> list[Term]:
    rows = random.integers(0, 100, (2, n))
    return [term for row in rows for term in square(row, row.sum() // 2, 1.0)]


def labs(n: int, _: Random) -> list[Term]:
    shifts = ((k, pair) for k in range(1, n) for pair in combinations(range(n - k), 2))
    return [((i, i + k, j, j + k), -2.0) for k, (i, j) in shifts]


def triples(n: int, random: Random) -> list[Term]:
    draws = (random.choice(n, 3, replace=False).tolist() for _ in range(2 * n))
    return [(tuple(on), random.choice([-1.0, 1.0])) for on in draws]


COSTS: dict[str, Callable[[int, Random], list[Term]]] = {
    make.__name__: make
    for make in (cubic_cut, dense_cut, hubs, portfolio, constraints, labs, triples)
}
SURFACES = {"rayleigh_1": "bpsk", "rayleigh_2": "qpsk", "rayleigh_4": "qpsk", "rician_4": "qpsk"}


def problem(name: str, qubits: int, seed: int, folder: str) -> list[str]:
    if name in SURFACES:
        (model, ports), elements = name.split("_"), qubits // (1 + (SURFACES[name] == "qpsk"))
        drawing = f"--model {model} -K {ports} -N {elements} --seed {seed}"
        risqc("channel", *drawing.split(), "-o", f"{folder}/a.npy")
        return [f"{folder}/a.npy", "--dictionary", SURFACES[name]]
    terms = COSTS[name](qubits, np.random.default_rng(seed))
    listed = [{"qubits": on, "coefficient": float(c)} for on, c in terms]
    cost = {"format": "risqc-hamiltonian", "version": 1, "qubits": qubits, "offset": 0}
    Path(folder, "cost.json").write_text(json.dumps(cost | {"terms": listed}))
    return [f"{folder}/cost.json"]


def loss(point: np.ndarray, costs: np.ndarray) -> tuple[float, np.ndarray]:
    """Minus the mean of `costs`, a square table over two halves of the qubits, and its gradient."""
    half = len(costs).bit_length() - 1
    signs = reduce(np.kron, [np.array([[1, 1], [1, -1]]) / 2**0.5] * half).astype(complex)
    ones = np.array([half - 2 * index.bit_count() for index in range(len(costs))])
    state, steps = np.full(costs.shape, 1 / len(costs), complex), []
    for gamma, beta in point.reshape(2, -1).T:
        turns = np.exp(-1j * beta * ones)
        for values, phases in [
            (costs, np.exp(-1j * gamma * costs)),
            (np.add.outer(ones, ones), np.outer(turns, turns)),
        ]:
            steps.append((values * state, phases))
            state = signs @ (phases * state) @ signs
    back, slopes = costs * state, []
    mean = np.vdot(state, back).real
    for moved, phases in reversed(steps):
        back = phases.conj() * (signs @ back @ signs)
        slopes.append(2 * np.vdot(back, moved).imag)
    return -mean, -np.array(slopes[::-1]).reshape(-1, 2).T.ravel()


def best_gain(terms: list[Term], qubits: int, depth: int, starts: int) -> float:
    deviation = np.sqrt(sum(len(on) * c * c for on, c in terms) / qubits)
    costs = cost_table(terms, qubits).reshape(2 ** (qubits // 2), -1) / deviation
    random, best = np.random.default_rng(depth), 0.0
    for start in range(starts):
        gamma, beta = random.uniform(0, 1, (2, depth)) * [[random.uniform(0.2, 1.5)], [1.0]]
        point = [np.sort(gamma), -np.sort(-beta)] if start % 2 else [gamma, 3 * beta - 1.5]
        found = minimize(loss, np.ravel(point), (costs,), "L-BFGS-B", True, tol=1e-5)
        best = max(best, -found.fun * deviation)
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--qubits", type=int, default=12, help="an even number")
    parser.add_argument("-p", dest="depths", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--starts", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--costs", nargs="+", default=[*COSTS, *SURFACES])
    arguments = parser.parse_args()
    rows = []
    for name in arguments.costs:
        shares, seconds = [], []
        with tempfile.TemporaryDirectory() as folder:
            given = problem(name, arguments.qubits, arguments.seed, folder)
            for depth in arguments.depths:
                options = [*given, "-p", str(depth), "--shots", "0", "--angles"]
                runs = [timed_simulation(*options, source) for source in SOURCES]
                gains = [gain(report) for _, report in runs]
                best = gains[-1]
                if arguments.starts:
                    best = best_gain(read_terms(*given), arguments.qubits, depth, arguments.starts)
                shares.append(np.array(gains) / best)
                seconds = [f"{taken:.2f}" for taken, _ in runs[1:]]
                print(name, depth, shares[-1].round(3), *seconds, file=sys.stderr)
        rows.append([name, *(f"{share:.2f}" for share in np.min(shares, axis=0)), *seconds])
    print(table(["Cost", *SOURCES, "auto, seconds", "tuned, seconds"], rows))


if __name__ == "__main__":
    main()
