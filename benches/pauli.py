"""Times `risqc simulate --method pauli` beside pauli-prop at equal error, on one thread.

Truncation errors change sign, so a coarse setting can be right by luck. A risqc setting therefore
counts as reaching an error only if every finer setting in the list reaches it too. The peer is
credited with whatever error it happens to have.
"""

from __future__ import annotations

import argparse
import time
from typing import Any

from pauli_prop import circuit_to_rotation_gates, propagate_through_rotation_gates
from qiskit.quantum_info import SparsePauliOp

from accuracy import DICTIONARY, gain, qaoa_circuit, timed_simulation
from common import DATA, Term, read_terms, table

PROBLEM = [str(DATA / "channel-3x4.npy"), *DICTIONARY]
CUTOFFS = [3e-2, 1e-2, 5e-3, 3e-3, 2e-3, 1e-3, 5e-4, 3e-4, 1e-4]


def run_peer(terms: list[Term], report: dict[str, Any], most: int) -> tuple[float, float]:
    """Seconds and gain. Building the circuit is not timed."""
    listed = [("Z" * len(on), on, weight) for on, weight in terms]
    cost = SparsePauliOp.from_sparse_list(listed, report["problem"]["qubits"])
    gates = circuit_to_rotation_gates(qaoa_circuit(terms, report, prepare=False))
    start = time.process_time()
    evolved, _ = propagate_through_rotation_gates(cost, gates, most, 1e-12, "h")
    mean = evolved.coeffs[~evolved.paulis.z.any(axis=1)].sum().real
    return time.process_time() - start, mean


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--terms", type=int, nargs="+", default=[10**4, 10**5, 10**6])
    arguments = parser.parse_args()
    exact = timed_simulation(*PROBLEM, "-p", "2", "--method", "statevector")[1]
    ours = []
    for cutoff in CUTOFFS:
        settings = f"-p 2 --method pauli --weight 20 --cutoff {cutoff}".split()
        runs = [timed_simulation(*PROBLEM, *settings) for _ in range(3)]
        ours.append((cutoff, min(run[0] for run in runs), abs(gain(runs[0][1]) / gain(exact) - 1)))
    rows = []
    for most in arguments.terms:
        peer, mean = run_peer(read_terms(*PROBLEM), exact, most)
        goal = abs(mean / gain(exact) - 1)
        reaching = [run for at, run in enumerate(ours) if all(r[2] <= goal for r in ours[at:])]
        cutoff, seconds, error = (reaching or ours[-1:])[0]
        cells = [f"{goal:.2%}", f"{peer:.2f}", cutoff, f"{error:.2%}", f"{seconds:.3f}"]
        rows.append([most, *cells, f"{peer / seconds:.0f}"])
    header = ["Peer's terms", "Error", "Seconds", "risqc's cut-off", "Error", "Seconds", "Speed"]
    print(table(header, rows))


if __name__ == "__main__":
    main()
