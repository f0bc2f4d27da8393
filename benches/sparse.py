"""Sparse public graphs: `risqc compile` beside Qiskit's level 3 and its swap strategy."""

from __future__ import annotations

import argparse
import json
import os
import tempfile
from pathlib import Path

import networkx as nx
from qiskit.transpiler import CouplingMap

from common import risqc, table
from compiler import Job, Size, live_edges, qiskit, swap_strategy


def graphs() -> dict[str, nx.Graph]:
    # The error-correcting code has rings of ten at its rim, which no chip has.
    code = nx.Graph(list(CouplingMap.from_heavy_hex(5).get_edges()))
    sides = nx.hexagonal_lattice_graph(3, 3).edges
    lattice = nx.Graph((end, side) for side in sides for end in side)
    return {
        "3-regular, 20": nx.random_regular_graph(3, 20, seed=1),
        "3-regular, 60": nx.random_regular_graph(3, 60, seed=1),
        "3-regular, 100": nx.random_regular_graph(3, 100, seed=1),
        "6-regular, 40": nx.random_regular_graph(6, 40, seed=1),
        "G(40, 0.1)": nx.gnp_random_graph(40, 0.1, seed=1),
        "G(40, 0.3)": nx.gnp_random_graph(40, 0.3, seed=1),
        "heavy-hex code, 57": code,
        "nine heavy hexagons, 68": nx.convert_node_labels_to_integers(lattice),
    }


def ours(job: Job, device: str, objective: str) -> Size:
    terms = [{"qubits": on, "coefficient": weight} for on, weight in job.terms]
    cost = {"format": "risqc-hamiltonian", "version": 1, "qubits": job.qubits, "terms": terms}
    angles = ["--gamma", ",".join(["0.7"] * job.depth), "--beta", ",".join(["0.3"] * job.depth)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cost.json")
        path.write_text(json.dumps(cost))
        report = risqc("compile", str(path), *angles, "--device", device, "--optimize", objective)
    return report["two_qubit_gates"], report["two_qubit_depth"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-p", type=int, default=1)
    parser.add_argument("--device", default="heavy-hex:8x16", help="a family, with CZ gates")
    options = parser.parse_args()
    os.environ["RAYON_NUM_THREADS"] = "1"

    rows = []
    for name, graph in graphs().items():
        terms = [(tuple(sorted(edge)), -0.5) for edge in graph.edges]
        size = len(graph)
        job = Job(terms, size, options.p, options.device, live_edges(options.device, size))
        # The swap strategy runs on a path, which is taken to exist on the chip.
        on_path = Job(terms, size, options.p, "line", live_edges("line", size))
        found = [ours(job, options.device, objective) for objective in ("gates", "depth")]
        cells = [*found, qiskit(job), swap_strategy(on_path)]
        rows.append([name, len(terms), *(f"{c[0]} / {c[1]}" if c else "-" for c in cells)])
    header = ["Graph", "Edges", "risqc", "`--optimize depth`", "Qiskit level 3", "Swap strategy"]
    print(table(header, rows))


if __name__ == "__main__":
    main()
