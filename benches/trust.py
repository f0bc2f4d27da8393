"""Maps where each approximate method can be trusted, by density, order and depth.

A cell is the largest share of the exact gain by which the method was off. Shallow circuits have
the angles of `--angles auto`, and deep ones those of `--angles ramp`. The maps in
`src/simulators/trust.rs` are these cells, rounded up.
"""

from __future__ import annotations

import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import networkx as nx

from accuracy import gain
from common import DATA, risqc, table
from problems import channel, maxcut, random_terms

DEPTHS = {1: "1", 3: "2 to 4", 8: "5 to 12", 20: "over 12", 60: "over 12"}
# At the sizes that have an exact gain, a bond of 8 stands for the default bond on a wide circuit.
METHODS = {
    "semiclassical": ["semiclassical"],
    "pauli": ["pauli"],
    "mps": ["mps"],
    "mps, wide": ["mps", "--bond", "8"],
    "vp": ["vp"],
}
SLOW_PAST_DEPTH = {"pauli": 20, "mps": 20, "vp": 8}


def cases(path: Path) -> Iterator[tuple[str, list[str], int]]:
    """The kind of each problem, its operands, and the most layers whose exact gain is quick."""
    for seed, model in enumerate(["rayleigh", "rician", "correlated"]):
        yield "dense, order 2", channel(path, 4, model, seed, ""), 60
        yield "dense, order 3 or 4", channel(path, 4, model, seed, "--order 4"), 20
    yield "dense, order 2", channel(path, 10, "cascaded", 0, "--dictionary qpsk"), 60
    yield "dense, order 2", maxcut(path, nx.complete_graph(20), seed=1), 60
    for density in (0.55, 0.85):
        yield "dense, order 2, one sign", maxcut(path, nx.gnp_random_graph(20, density, seed=1)), 60
    yield "dense, order 2", random_terms(path, 20, 170, [1, 2, 2, 2], 1), 60
    yield "dense, order 2", channel(path, 16, "rician", 0, ""), 1
    yield "dense, order 2", channel(path, 10, "rayleigh", 0, ""), 1
    yield "dense, order 3 or 4", channel(path, 8, "rician", 0, "--order 4"), 1
    yield "dense, order 3 or 4", random_terms(path, 16, 400, [2, 3, 4], 1), 20
    yield "dense, order 3 or 4", random_terms(path, 18, 45, [4], 1), 20
    yield "sparse, order 2", maxcut(path, nx.random_regular_graph(3, 20, seed=1)), 60
    yield "sparse, order 2", maxcut(path, nx.random_regular_graph(6, 20, seed=1), seed=1), 60
    yield "sparse, order 2", maxcut(path, nx.cycle_graph(20)), 60
    yield "sparse, order 2", random_terms(path, 20, 45, [1, 2, 2], 1), 60
    yield "sparse, order 2", maxcut(path, nx.random_regular_graph(3, 100, seed=1)), 3
    yield "sparse, order 2", maxcut(path, nx.grid_2d_graph(7, 7), seed=1), 3
    yield "sparse, order 2", maxcut(path, nx.barabasi_albert_graph(20, 1, seed=1)), 60
    yield "sparse, order 2", maxcut(path, nx.disjoint_union_all([nx.cycle_graph(3)] * 6)), 60
    for name in ("zzzz_x7", "order4_55"):
        yield "sparse, order 3 or 4", [str(DATA / "circuits" / f"{name}.json")], 3
    yield "sparse, order 3 or 4", random_terms(path, 20, 20, [3], 1), 20
    yield "sparse, order 3 or 4", random_terms(path, 20, 12, [4], 1), 20
    yield "sparse, order 3 or 4", random_terms(path, 20, 40, [1, 2, 3, 4], 1), 20


def main() -> None:
    worst: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    with tempfile.TemporaryDirectory() as folder:
        for kind, problem, deepest in cases(Path(folder, "cost.json")):
            for depth in (depth for depth in DEPTHS if depth <= deepest):
                command = ["simulate", *problem, "--shots", "0"]
                # Light cones keep the exact gain of the larger sparse costs quick.
                exact = risqc(
                    *command, "-p", str(depth), "--angles", "auto" if depth <= 8 else "ramp"
                )
                assert exact["exact"]
                command += [
                    f"--{key}={','.join(map(str, exact[key]))}" for key in ("gamma", "beta")
                ]
                errors = {
                    name: gain(risqc(*command, "--method", *method)) / gain(exact) - 1
                    for name, method in METHODS.items()
                    if depth <= SLOW_PAST_DEPTH.get(name, depth)
                }
                print(kind, depth, *(f"{n} {e:+.2f}" for n, e in errors.items()), file=sys.stderr)
                row = worst[kind, DEPTHS[depth]]
                row.update({name: max(row[name], abs(error)) for name, error in errors.items()})
    rows = [
        [*key, *(f"{row[name]:.2f}" if name in row else "-" for name in METHODS)]
        for key, row in sorted(worst.items())
    ]
    print(table(["Circuit", "Layers", *METHODS], rows))


if __name__ == "__main__":
    main()
