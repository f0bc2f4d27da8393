"""Noisy trajectories against Aer's density matrix, under its noise model of the same snapshot."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.fake_provider import FakeKingston, FakeMiami

from harness import DICTIONARY, Compiled, risqc

SHOTS = 30_000


def aer_probabilities(backend, program, idle):
    """The exact chance of each measured integer, read-out errors included."""
    loaded = qasm3.loads(program.text)
    circuit = QuantumCircuit(backend.num_qubits)
    circuit.compose(loaded.remove_final_measurements(inplace=False), inplace=True)
    layout = program.report["layout"]
    if idle:
        scheduled = transpile(
            circuit,
            backend,
            initial_layout=range(backend.num_qubits),
            optimization_level=0,
            scheduling_method="alap",
        )
        circuit = circuit.copy_empty_like()
        for step in scheduled.data:
            qubits = [scheduled.find_bit(qubit).index for qubit in step.qubits]
            if qubits[0] in layout:
                circuit.append(step.operation, qubits)
    circuit.save_probabilities(layout)
    noise = NoiseModel.from_backend(backend, readout_error=False)
    simulator = AerSimulator(method="density_matrix", noise_model=noise, max_parallel_threads=1)
    probabilities = simulator.run(circuit, shots=1).result().data()["probabilities"]
    outcomes = np.arange(len(probabilities))
    for bit, qubit in enumerate(layout):
        error = backend.target["measure"][(qubit,)].error
        probabilities = (1 - error) * probabilities + error * probabilities[outcomes ^ 1 << bit]
    return probabilities


@pytest.mark.parametrize(
    ("backend", "device", "depth", "idle", "method"),
    [
        (FakeKingston, "ibm_kingston", 2, False, []),
        (FakeMiami, "ibm_miami", 1, True, []),
        (FakeKingston, "ibm_kingston", 1, True, ["--method", "lattice", "--bond", 32]),
    ],
)
def test_the_noisy_figures_are_aers(tmp_path, backend, device, depth, idle, method):
    target = ["--device", device, "--no-fractional", "--optimize", "fidelity"]
    program = Compiled(tmp_path, (2, 2, depth, True), *target)
    problem = [tmp_path / "a.npy", "--direct", tmp_path / "d.npy", "--dictionary", DICTIONARY]
    noise = ["--noisy", "--shots", SHOTS, "--alpha", 0.8, *["--idle"] * idle]
    ours = risqc("simulate", *problem, "-p", depth, *target, *noise, *method)

    theirs = aer_probabilities(backend(), program, idle)
    states = program.logical(np.arange(len(theirs)))
    costs = program.costs[states]
    expected = {
        "mean_cost": theirs @ costs,
        "mean_power": theirs @ program.powers[states],
        "p_alpha": theirs @ (costs >= 0.8 * ours["reference_cost"]),
    }
    for key, value in expected.items():
        assert abs(ours[key] - value) < 4 * ours[f"{key}_error"], key
    # The noise is large enough for that agreement to say something.
    assert ours["ideal_cost"] - expected["mean_cost"] > 20 * ours["mean_cost_error"]
