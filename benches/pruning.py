"""Checks that `--prune auto` never loses, on seeded problems of many kinds.

Both programs are judged on their text, by Aer's density matrix under its own noise model of the
same snapshot, with waiting and read-out. A ratio is the pruned program's gain over the whole one's.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import networkx as nx
import numpy as np
from qiskit import qasm3, transpile
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.fake_provider import FakeKingston

from common import Term, read_terms, risqc, table
from problems import channel, maxcut, random_terms

BACKEND = FakeKingston()
NOISE = NoiseModel.from_backend(BACKEND, readout_error=False)


def problem_of(seed: int, path: Path) -> tuple[str, list[str]]:
    size = 3 + seed // 8 % 6
    model = ["rayleigh", "rician", "correlated"][seed % 3]
    graph = nx.connected_watts_strogatz_graph(size, 2 if size < 6 else 4, 0.5, seed=seed)
    kinds = {
        "surface": lambda: channel(path, 2 + size // 4, model, seed, "--dictionary qpsk"),
        "surface, order 4": lambda: channel(path, 2, model, seed, "--dictionary 8psk --order 4"),
        "two lossy states": lambda: channel(path, size, model, seed, "--states 0.9@0,0.5@170"),
        "graph": lambda: maxcut(path, graph),
        "weighted clique": lambda: maxcut(path, nx.complete_graph(size), seed),
        "fields and pairs, minimised": lambda: [
            *random_terms(path, size, 2 * size, [1, 2, 2], seed),
            "--minimize",
        ],
        "sparse, order 3 and 4": lambda: random_terms(path, max(size, 5), size // 2, [3, 4], seed),
        "all orders": lambda: random_terms(path, max(size, 4), 2 * size, [1, 2, 3, 4], seed),
    }
    kind = list(kinds)[seed % len(kinds)]
    return kind, kinds[kind]()


def noisy_gain(program: Path, terms: list[Term]) -> float:
    manifest = json.loads(program.with_suffix(".manifest.json").read_text())
    layout, loaded = manifest["layout"], qasm3.loads(program.read_text())
    loaded.remove_final_measurements()
    scheduled = transpile(loaded, BACKEND, optimization_level=0, scheduling_method="alap")
    circuit = scheduled.copy_empty_like()
    for step in scheduled.data:
        if scheduled.find_bit(step.qubits[0]).index in layout:
            circuit.append(step)
    circuit.save_probabilities(layout)
    simulator = AerSimulator(method="density_matrix", noise_model=NOISE, max_parallel_threads=1)
    chances = simulator.run(circuit, shots=1).result().data()["probabilities"]
    # A read-out error shrinks the mean of its bit's spin, independently of all else.
    contrasts = [1 - 2 * BACKEND.target["measure"][(qubit,)].error for qubit in layout]
    spins = (1 - 2 * (np.arange(len(chances))[:, None] >> np.arange(len(layout)) & 1)) * contrasts
    gain = 0.0
    for on, coefficient in terms:
        listed = [bit for qubit in on for bit in manifest["readout"][qubit]]
        odd = [bit for bit in set(listed) if listed.count(bit) % 2]
        gain += coefficient * float(chances @ spins[:, odd].prod(axis=1))
    return gain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=200)
    ratios = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        whole, pruned = Path(folder, "whole.qasm"), Path(folder, "pruned.qasm")
        for seed in range(parser.parse_args().problems):
            kind, problem = problem_of(seed, Path(folder, "cost.json"))
            target = ["-p", str(1 + seed // 5 % 3), "--device", "ibm_kingston", "--no-fractional"]
            risqc("compile", *problem, *target, "-o", str(whole))
            risqc("compile", *problem, *target, "-o", str(pruned), "--prune", "auto")
            terms, ratio = read_terms(*problem), 1.0
            if whole.read_text() != pruned.read_text():
                ratio = noisy_gain(pruned, terms) / noisy_gain(whole, terms)
            ratios[kind].append(ratio)
            print(seed, kind, f"{ratio:.4f}", file=sys.stderr)
    rows = [
        [kind, len(found), *(f"{pick(found):.3f}" for pick in (np.min, np.mean, np.max))]
        for kind, found in ratios.items()
    ]
    print(table(["Problem", "Count", "Least ratio", "Mean", "Greatest"], rows))


if __name__ == "__main__":
    main()
