"""Times the installed package: `Simulator` beside Aer, and `simulate` beside the command."""

from __future__ import annotations

import argparse

import numpy as np
from qiskit import transpile
from qiskit.circuit.library import qaoa_ansatz
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.primitives import EstimatorV2

import risqc as package
from common import DATA, best_time, risqc, table

GAMMA, BETA = [0.05, 0.09, 0.11], [0.5, 0.35, 0.2]


def loop(qubits: int, fields: bool) -> list[object]:
    """One evaluation of a dense cost of order 2 at p = 3, as an optimiser would ask for it."""
    random = np.random.default_rng(0)
    couplings = np.triu(random.normal(size=(qubits, qubits)), 1)
    terms = package.ising(couplings, random.normal(size=qubits) if fields else None)
    listed = [("Z" * len(on), on, weight) for on, weight in terms.items() if weight]
    cost = SparsePauliOp.from_sparse_list(listed, qubits)
    circuit = transpile(qaoa_ansatz(cost, reps=3), basis_gates=["h", "rx", "rz", "rzz"])
    estimator = EstimatorV2(options={"backend_options": {"max_parallel_threads": 1}})
    aer, theirs = best_time(lambda: estimator.run([(circuit, cost, BETA + GAMMA)]).result(), 20)

    simulator = package.Simulator(terms, threads=1)
    mean, ours = best_time(lambda: simulator.expectation(GAMMA, BETA), 2000)
    gradient, _ = best_time(lambda: simulator.gradient(GAMMA, BETA), 500)
    if abs(ours - theirs[0].data.evs) > 1e-9:
        raise SystemExit("risqc and Aer disagree")
    times = [f"{1e3 * aer:.1f}", f"{1e3 * mean:.3f}", f"{aer / mean:.0f}", f"{gradient / mean:.1f}"]
    return [f"{qubits} qubits" + ", with fields" * fields, *times]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    header = ["Cost", "Aer, ms", "`expectation`, ms", "Speed", "`gradient` / `expectation`"]
    print(table(header, [loop(16, False), loop(16, True)]), end="\n\n")

    path = DATA / "channel-5x5.npy"
    channel = np.load(path)
    command, theirs = best_time(lambda: risqc("simulate", str(path), "--threads", "1"), 5)
    call, ours = best_time(lambda: package.simulate(channel, threads=1), 5)
    if (ours.mean_cost, ours.phases.tolist()) != (theirs["mean_cost"], theirs["phases"]):
        raise SystemExit("the package and the command disagree")
    rows = [
        ["The command", f"{command:.3f}"],
        ["A call", f"{call:.3f} ({call / command - 1:+.1%})"],
    ]
    print(table(["Run", "Seconds"], rows))


if __name__ == "__main__":
    main()
