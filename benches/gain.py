"""The gain that risqc's and Qiskit's circuits return under Aer's noise model of one chip."""

from __future__ import annotations

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes.routing import commuting_2q_gate_routing as swaps
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeKingston

from common import DATA, Term, read_terms, risqc, table


def textbook(terms: list[Term], size: int, gamma: list[float], beta: list[float]) -> QuantumCircuit:
    cost = SparsePauliOp.from_sparse_list([("Z" * len(on), list(on), c) for on, c in terms], size)
    circuit = QuantumCircuit(size)
    circuit.h(circuit.qubits)
    for cost_angle, mixer_angle in zip(gamma, beta, strict=True):
        circuit.append(PauliEvolutionGate(cost, cost_angle), circuit.qubits)
        circuit.rx(2 * mixer_angle, circuit.qubits)
    circuit.measure_all()
    return circuit


def path_of(text: str) -> list[int]:
    """The device qubits of a swap network, in their order on its path."""
    pairs = {
        tuple(sorted(int(word.strip("$,;")) for word in line.split()[1:]))
        for line in text.splitlines()
        if line.startswith("cz ")
    }
    ends = [qubit for pair in pairs for qubit in pair]
    path = [min(qubit for qubit in ends if ends.count(qubit) == 1)]
    while len(path) <= len(pairs):
        path += {qubit for pair in pairs if path[-1] in pair for qubit in pair} - set(path)
    return path


def noisy_gain(
    circuit: QuantumCircuit, readout: list[list[int]], terms: list[Term], shots: int
) -> tuple[float, float]:
    """The mean of the cost without its offset, and its standard error."""
    simulator = AerSimulator.from_backend(FakeKingston(), method="density_matrix", seed_simulator=0)
    memory = simulator.run(circuit, shots=shots, memory=True).result().get_memory()
    measured = np.array([[1 - 2 * int(bit) for bit in shot[::-1]] for shot in memory])
    spins = np.stack([measured[:, bits].prod(axis=1) for bits in readout], axis=1)
    gains = np.sum([c * spins[:, list(on)].prod(axis=1) for on, c in terms], axis=0)
    return float(gains.mean()), float(gains.std() / np.sqrt(shots))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-N", type=int, default=5, help="elements of two bits, up to 7")
    parser.add_argument("-p", default="3")
    parser.add_argument("--shots", type=int, default=20_000)
    options = parser.parse_args()

    problem = [f"{DATA / 'channel-12x12.npy'}:[:,:{options.N}]", "--dictionary", "qpsk"]
    terms, size = read_terms(*problem), 2 * options.N
    exact = risqc("simulate", *problem, "-p", options.p, "--shots", "0")
    possible = exact["reference_cost"] - exact["offset"]

    def ours(*flags: str) -> tuple[str, list[list[int]], float]:
        with tempfile.TemporaryDirectory() as folder:
            target = ["--device", "ibm_kingston", "--no-fractional", "-o", f"{folder}/a.qasm"]
            report = risqc("compile", *problem, "-p", options.p, *target, *flags)
            manifest = json.loads(Path(folder, "a.manifest.json").read_text())
            return Path(folder, "a.qasm").read_text(), manifest["readout"], report["predicted_gain"]

    def row(name: str, circuit: QuantumCircuit, readout: list[list[int]], note: str) -> list[str]:
        gain, error = noisy_gain(circuit, readout, terms, options.shots)
        share = f"{gain / possible:.3f} +- {error / possible:.3f}"
        return [name, str(circuit.count_ops()["cz"]), share, note]

    rows = []
    for name, flags in [("risqc", []), ("risqc, `--prune auto`", ["--prune", "auto"])]:
        text, readout, predicted = ours(*flags)
        rows.append(row(name, qasm3.loads(text), readout, f"{predicted / possible:.3f}"))

    circuit = textbook(terms, size, exact["gamma"], exact["beta"])
    router = swaps.Commuting2qGateRouter(swaps.SwapStrategy.from_line(list(range(size))))
    swapped = PassManager([swaps.FindCommutingPauliEvolutions(), router]).run(circuit)
    # The swap strategy has no placement of its own, so it gets risqc's best path.
    path = path_of(ours("--strategy", "swap-network")[0])
    for name, source, layout in [("level 3", circuit, None), ("swap strategy", swapped, path)]:
        done = transpile(
            source, FakeKingston(), optimization_level=3, initial_layout=layout, seed_transpiler=0
        )
        rows.append(row(f"Qiskit, {name}", done, [[qubit] for qubit in range(size)], ""))
    print(table(["Circuit", "CZ gates", "`r_m_n` in Aer", "Forecast"], rows))


if __name__ == "__main__":
    main()
