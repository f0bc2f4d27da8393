"""Warm and multi-angle circuits against Qiskit's own, and loops from Python."""

import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp, Statevector

import risqc

QUBITS = 6


def cost_of(orders, seed):
    random = np.random.default_rng(seed)
    supports = (random.choice(QUBITS, order, replace=False) for order in orders * 5)
    return {tuple(sorted(map(int, on))): random.normal() for on in supports}


def pauli(terms):
    listed = [("Z" * len(on), on, value) for on, value in terms]
    return SparsePauliOp.from_sparse_list(listed, QUBITS)


def qiskit_state(cost, chances, gamma, beta):
    """Egger's circuit, with a row of angles for each layer."""
    circuit, thetas = QuantumCircuit(QUBITS), 2 * np.arcsin(np.sqrt(chances))
    for qubit, theta in enumerate(thetas):
        circuit.ry(theta, qubit)
    for gammas, betas in zip(gamma, beta, strict=True):
        for term, angle in zip(cost.items(), np.broadcast_to(gammas, len(cost)), strict=True):
            circuit.append(PauliEvolutionGate(pauli([term]), angle), range(QUBITS))
        for qubit, angle in enumerate(np.broadcast_to(betas, QUBITS)):
            circuit.ry(-thetas[qubit], qubit)
            circuit.rz(2 * angle, qubit)
            circuit.ry(thetas[qubit], qubit)
    return Statevector(circuit.decompose(["PauliEvolution"]))


def logical_probabilities(program):
    """Runs the program's text in Qiskit, and undoes the read-out as its manifest says."""
    loaded = qasm3.loads(program.qasm)
    measures = [step for step in loaded.data if step.name == "measure"]
    wires = {step.qubits[0]: loaded.find_bit(step.clbits[0]).index for step in measures}
    compact = QuantumCircuit(QUBITS)
    for step in loaded.data:
        if step.name != "measure":
            compact.append(step.operation, [wires[qubit] for qubit in step.qubits])
    rows = np.arange(2**QUBITS)[:, None] >> np.arange(QUBITS) & 1
    states = [program.decode(row[None]).samples[0] @ 2 ** np.arange(QUBITS) for row in rows]
    return Statevector(compact).probabilities()[np.argsort(states)]


CHANCES = np.array([0.1, 0.85, 0.5, 0.3, 0.97, 0.2])


@pytest.mark.filterwarnings("ignore::risqc.RisqcWarning")
@pytest.mark.parametrize("method", ["statevector", "closed-form", "lightcone", "mps"])
def test_the_mean_is_qiskits(method):
    cost = cost_of([1, 2, 3, 4], 1)
    gamma, beta = ([0.3], [0.7]) if method == "closed-form" else ([0.3, -0.5], [0.7, 0.2])
    exactly = {"cutoff": 0} if method == "mps" else {}
    simulator = risqc.Simulator(cost, warm_start=CHANCES, method=method, **exactly)
    expected = qiskit_state(cost, CHANCES, gamma, beta).expectation_value(pauli(cost.items()))
    for each in (simulator, pickle.loads(pickle.dumps(simulator))):
        assert each.expectation(gamma, beta) == pytest.approx(expected.real, abs=1e-9)


@pytest.mark.filterwarnings("ignore::risqc.RisqcWarning")
def test_the_lattice_samples_qiskits_state():
    tree = {(0, 1): 1.0, (0, 2): -0.7, (2, 3): 0.4, (2, 4): 1.2, (4, 5): -0.9, (3,): 0.5}
    simulator = risqc.Simulator(tree, warm_start=CHANCES, method="lattice", cutoff=0)
    states = simulator.sample([0.3, -0.5], [0.7, 0.2], 200_000) @ 2 ** np.arange(QUBITS)
    expected = 200_000 * qiskit_state(tree, CHANCES, [0.3, -0.5], [0.7, 0.2]).probabilities()
    assert (abs(np.bincount(states, minlength=64) - expected) < 5 * np.sqrt(expected) + 2).all()


@pytest.mark.filterwarnings("ignore::risqc.RisqcWarning")
@pytest.mark.parametrize("strategy", ["sabre", "swap-network", "parity"])
@pytest.mark.parametrize("device", ["ibm_kingston", "line"])
def test_the_text_samples_qiskits_state(strategy, device):
    cost, gamma, beta = cost_of([1, 2, 2], 2), [0.3, -0.5], [0.7, 0.2]
    options = {"gamma": gamma, "beta": beta, "device": device, "strategy": strategy}
    program = risqc.compile(cost, warm_start=CHANCES, **options)
    expected = qiskit_state(cost, CHANCES, gamma, beta).probabilities()
    assert abs(logical_probabilities(program) - expected).sum() < 1e-9


@pytest.mark.filterwarnings("ignore::risqc.RisqcWarning")
def test_each_term_and_qubit_may_have_its_own_angle():
    given, random = cost_of([1, 2, 3], 3), np.random.default_rng(3)
    cost = {tuple(term.qubits): term.coefficient for term in risqc.hamiltonian(given).terms}
    gamma, beta = random.normal(size=(2, len(cost))), random.normal(size=(2, QUBITS))
    simulator = risqc.Simulator(given, warm_start=CHANCES)

    def mean(gamma, beta):
        return qiskit_state(cost, CHANCES, gamma, beta).expectation_value(pauli(cost.items())).real

    assert simulator.expectation(gamma, beta) == pytest.approx(mean(gamma, beta), abs=1e-9)
    by_gamma, by_beta = simulator.gradient(gamma, beta)
    along, across = 1e-6 * random.normal(size=gamma.shape), 1e-6 * random.normal(size=beta.shape)
    change = (mean(gamma + along, beta + across) - mean(gamma - along, beta - across)) / 2
    assert (by_gamma * along).sum() + (by_beta * across).sum() == pytest.approx(change, rel=1e-5)

    angles = {"gamma": gamma, "beta": beta}
    program = risqc.compile(given, angles=angles, warm_start=CHANCES, device="line")
    expected = qiskit_state(cost, CHANCES, gamma, beta).probabilities()
    assert abs(logical_probabilities(program) - expected).sum() < 1e-9


def test_a_loop_reports_its_own_shots_and_starts_another():
    cost = cost_of([1, 2, 2], 4)
    loop = risqc.iterate(cost, rounds=5, shots=4, plot=True)
    spins = 1 - 2 * loop.samples.astype(int)
    costs = sum(value * spins[:, on].prod(axis=1) for on, value in cost.items())
    assert len(costs) == 20
    assert loop.best_cost == loop.rounds[-1].best_cost == pytest.approx(costs.max())
    assert np.mean([each.mean_cost for each in loop.rounds]) == pytest.approx(costs.mean())
    assert "<svg" in loop.figure
    assert pickle.loads(pickle.dumps(loop)).controls.verdict == loop.controls.verdict
    assert risqc.simulate(cost, warm_start=loop, bias=1e-9, p=1, shots=9).bits == loop.bits
    with pytest.raises(risqc.InputError, match="6"):
        risqc.iterate(cost, warm_start=[0, 1])
