"""Programs in Qiskit's parsers, against IBM's targets, and on Aer."""

import json
import math

import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Parameter
from qiskit.circuit.library import RXGate, RZZGate
from qiskit.transpiler import InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

from harness import CASES, ROOT, SHOTS, Compiled, risqc, sample_file

BACKENDS = {
    "kingston": fake_provider.FakeKingston,
    "miami": fake_provider.FakeMiami,
    "sherbrooke": fake_provider.FakeSherbrooke,
    "hanoi": fake_provider.FakeHanoiV2,
}


def ibm_target(name, fractional):
    """IBM's own target. Its snapshots hide the fractional gates, which their properties list."""
    backend = BACKENDS[name]()
    for gate in (RXGate(Parameter("a")), RZZGate(Parameter("a"))) if fractional else ():
        sites = {
            tuple(site.qubits): InstructionProperties(error=site.parameters[0].value)
            for site in backend.properties().gates
            if site.gate == gate.name
        }
        if sites:
            backend.target.add_instruction(gate, sites)
    return backend.target


def check_isa(circuit, target):
    assert is_isa_circuit(circuit, target) == ""
    for step in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        assert (target[step.name][qubits].error or 0) < 0.5, f"{step.name} on {qubits} is dead"
        assert step.name != "rzz" or 0 <= step.params[0] <= math.pi / 2


def check_on_aer(program, circuit):
    two_qubit = [step for step in circuit.data if len(step.qubits) == 2]
    assert len(two_qubit) == program.report["two_qubit_gates"]
    assert circuit.depth(lambda step: len(step.qubits) == 2) == program.report["two_qubit_depth"]

    # Gates that the program defines are run by their definitions, which checks those too.
    circuit = circuit.decompose(["rzz", "ecr", "iswap"])
    measures = [step for step in circuit.data if step.name == "measure"]
    wires = {step.qubits[0]: circuit.find_bit(step.clbits[0]).index for step in measures}
    compact = QuantumCircuit(program.qubits)
    for step in circuit.data:
        if step.name != "measure":
            compact.append(step.operation, [wires[qubit] for qubit in step.qubits])
    compact.save_probabilities()
    simulator = AerSimulator(method="statevector", seed_simulator=1)
    program.check_distribution(simulator.run(compact).result().data()["probabilities"])

    counts = simulator.run(circuit, shots=SHOTS).result().get_counts()
    outcomes = [int(bits, 2) for bits, count in counts.items() for _ in range(count)]
    program.check_decoding(json.dumps(counts), outcomes)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("strategy", ["auto", "sabre"])
def test_plain_qasm3_on_a_line(tmp_path, case, strategy):
    program = Compiled(tmp_path, case, "--device", "line", "--strategy", strategy)
    circuit = qasm3.loads(program.text)
    pairs = [[circuit.find_bit(q).index for q in s.qubits] for s in circuit.data]
    assert all(abs(pair[0] - pair[1]) == 1 for pair in pairs if len(pair) == 2)
    check_on_aer(program, circuit)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("options", [[], ["--no-fractional"], ["--strategy", "sabre"]])
def test_isa_circuits_on_kingston(tmp_path, case, options):
    program = Compiled(tmp_path, case, "--device", "ibm_kingston", *options)
    circuit = qasm3.loads(program.text)
    check_isa(circuit, ibm_target("kingston", "--no-fractional" not in options))
    check_on_aer(program, circuit)


def test_fractional_rzz_is_used_and_folded(tmp_path):
    options = ["--device", "ibm_kingston", "--strategy", "swap-network", "--optimize", "gates"]
    program = Compiled(tmp_path, CASES[1], *options)
    circuit = qasm3.loads(program.text)
    assert circuit.count_ops()["rzz"] >= 4
    check_isa(circuit, ibm_target("kingston", True))
    check_on_aer(program, circuit)


@pytest.mark.parametrize("case", CASES[1:3])
@pytest.mark.parametrize("name", ["miami", "sherbrooke", "hanoi"])
def test_isa_circuits_from_ibms_files(tmp_path, case, name):
    program = Compiled(tmp_path, case, "--device", sample_file(f"devices/ibm/conf_{name}.json"))
    circuit = qasm3.loads(program.text)
    check_isa(circuit, ibm_target(name, True))
    check_on_aer(program, circuit)


@pytest.mark.parametrize("device", ["grid:5x6", "ionq_forte_enterprise_1", "rigetti_ankaa_3"])
@pytest.mark.parametrize(("dialect", "loads"), [("qasm2", qasm2.loads), ("qasm3", qasm3.loads)])
def test_plain_dialects_on_any_device(tmp_path, device, dialect, loads):
    program = Compiled(tmp_path, CASES[1], "--device", device, "--dialect", dialect)
    check_on_aer(program, loads(program.text))


def test_a_full_size_program_is_an_isa_circuit(tmp_path):
    channel, path = ROOT / "tests" / "data" / "channel-16x16.npy", tmp_path / "large.qasm"
    risqc("compile", channel, "-p", 1, "--device", "ibm_kingston", "-o", path)
    check_isa(qasm3.loads(path.read_text()), ibm_target("kingston", True))
