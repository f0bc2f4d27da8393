"""Times `risqc simulate --method mps` beside Qiskit Aer's MPS, in CPU seconds on one thread."""

from __future__ import annotations

import argparse
import time
from typing import Any

import numpy as np
from qiskit_aer import AerSimulator

from accuracy import DICTIONARY, gain, qaoa_circuit, timed_simulation
from common import DATA, Term, read_terms, table

BOND = 64
CUTOFF = 1e-6
SHOTS = 4096


def run_aer(terms: list[Term], report: dict[str, Any]) -> tuple[float, float, float]:
    """Seconds, and the mean gain of the shots with its standard error."""
    circuit = qaoa_circuit(terms, report, prepare=True)
    circuit.measure_all()
    simulator = AerSimulator(
        method="matrix_product_state",
        matrix_product_state_max_bond_dimension=BOND,
        matrix_product_state_truncation_threshold=CUTOFF,
        max_parallel_threads=1,
        seed_simulator=0,
    )
    start = time.process_time()
    memory = simulator.run(circuit, shots=SHOTS, memory=True).result().get_memory()
    seconds = time.process_time() - start
    spins = np.array([[1 - 2 * int(bit) for bit in reversed(shot)] for shot in memory])
    gains = np.sum([weight * spins[:, list(on)].prod(axis=1) for on, weight in terms], axis=0)
    return seconds, gains.mean(), gains.std() / np.sqrt(SHOTS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[8, 12, 16], choices=[8, 12, 16])
    parser.add_argument("--bonds", type=int, nargs="*", default=[], help="more, at the last size")
    arguments = parser.parse_args()
    rows = []
    for size in arguments.sizes:
        problem = [str(DATA / f"channel-{size}x{size}.npy"), *DICTIONARY]
        exact = timed_simulation(*problem, "-p", "1", "--method", "closed-form")[1]
        peer, mean, error = run_aer(read_terms(*problem), exact)
        share = f"{mean / gain(exact):.2f} ± {error / gain(exact):.2f}"
        rows.append([size, "Aer", BOND, f"{peer:.1f}", "1.0", share])
        for bond in [BOND, *(arguments.bonds if size == arguments.sizes[-1] else [])]:
            settings = f"-p 1 --method mps --bond {bond} --cutoff {CUTOFF} --shots {SHOTS}"
            seconds, ours = timed_simulation(*problem, *settings.split())
            share = f"{gain(ours) / gain(exact):.3f}"
            rows.append([size, "risqc", bond, f"{seconds:.2f}", f"{peer / seconds:.1f}", share])
    print(table(["N", "Simulator", "Bond", "Seconds", "Speed", "Share of the exact gain"], rows))


if __name__ == "__main__":
    main()
