"""Sets Pauli paths that are cut by weight beside monoprop's, on one thread.

At one weight the two are different approximations: monoprop cuts after every gate, and risqc after
every layer but the first, which it sums exactly. So each is judged against the state vector where
that fits. Past it, the referee is the closed form for one layer, and else only a model.
"""

from __future__ import annotations

import argparse
import tempfile
import time

from monoprop import Circuit, ExpGate, Pauli, PauliOperator, PauliPropagator

from accuracy import Report, gain, timed_simulation
from common import Term, read_terms, risqc, table


def run_peer(terms: list[Term], report: Report, weight: int) -> tuple[float, float]:
    """CPU seconds and gain. X and Z are exchanged, so that the circuit starts from zeros."""
    qubits = report["problem"]["qubits"]
    cost = {Pauli("X" * len(on), list(on)): coefficient for on, coefficient in terms}
    mixer = {Pauli("Z", qubit): 1.0 for qubit in range(qubits)}
    rotations = [
        (string, -angle * coefficient)
        for angles in zip(report["gamma"], report["beta"], strict=True)
        for angle, strings in zip(angles, (cost, mixer), strict=True)
        for string, coefficient in strings.items()
    ]
    gates = [ExpGate(PauliOperator({string: 1.0}, num_qubits=qubits)) for string, _ in rotations]
    circuit = Circuit(gates=gates, system_size=qubits, parameters=[turn for _, turn in rotations])
    observable = PauliOperator(cost, num_qubits=qubits)
    start = time.process_time()
    mean = PauliPropagator.from_circuit(circuit, observable, cutoff=weight).expectation_value()
    return time.process_time() - start, mean


def rows(channel: str, elements: int, depth: int, weights: list[int]) -> list[list[object]]:
    problem = [channel, "-p", str(depth), "--angles", "vp", "--shots", "0"]
    referee = risqc("simulate", *problem)
    found: list[list[object]] = []
    for weight in weights:
        seconds, ours = timed_simulation(*problem, "--method", "pauli", "--weight", str(weight))
        peer_seconds, peer = run_peer(read_terms(channel), referee, weight)
        cells = [
            f"{value / gain(referee):.3f} ({taken:.2g} s)"
            for value, taken in [(gain(ours), seconds), (peer, peer_seconds)]
        ]
        found.append([5 * elements, depth, referee["method"], weight, *cells])
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-N", dest="elements", type=int, nargs="+", default=[4, 5])
    parser.add_argument("-p", dest="depths", type=int, nargs="+", default=[2])
    parser.add_argument("--weights", type=int, nargs="+", default=[3, 4])
    arguments = parser.parse_args()
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for elements in arguments.elements:
            risqc("channel", "-N", str(elements), "-o", f"{folder}/a.npy")
            for depth in arguments.depths:
                found += rows(f"{folder}/a.npy", elements, depth, arguments.weights)
    print(table(["Qubits", "p", "Referee", "Weight", "risqc", "monoprop"], found))


if __name__ == "__main__":
    main()
