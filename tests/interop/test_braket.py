"""Programs in Braket's parser, against its device emulator, and on its simulator."""

import json

import numpy as np
import pytest
from braket.circuits import Circuit
from braket.devices import LocalSimulator
from braket.emulation.local_emulator import LocalEmulator
from braket.ir.openqasm import Program

from harness import CASES, SHOTS, Compiled, sample_file

DEVICES = ["iqm_garnet", "ionq_forte_enterprise_1", "rigetti_ankaa_3", "rigetti_cepheus_1_108q"]


def check_on_simulator(program):
    wires = {qubit: bit for bit, qubit in enumerate(program.manifest["measured"])}
    compact = Circuit()
    for step in Circuit.from_ir(program.text).instructions:
        if step.target and step.operator.name != "Measure":
            compact.add_instruction(step, target_mapping=wires)
    # Braket's first target is the most significant bit.
    compact.probability(list(reversed(range(program.qubits))))
    program.check_distribution(LocalSimulator().run(compact, shots=0).result().values[0])

    result = LocalSimulator().run(Program(source=program.text), shots=SHOTS).result()
    outcomes = result.measurements @ [1 << wires[qubit] for qubit in result.measured_qubits]
    program.check_decoding(json.dumps(result.measurement_counts), outcomes)
    # A device may give its columns in any order.
    order = np.random.default_rng(0).permutation(program.qubits)
    shuffled = {
        "measuredQubits": np.array(result.measured_qubits)[order].tolist(),
        "measurements": result.measurements[:, order].tolist(),
    }
    program.check_decoding(json.dumps(shuffled), outcomes)


@pytest.mark.parametrize("case", CASES[1:3])
@pytest.mark.parametrize("device", DEVICES)
def test_verbatim_programs_give_our_distribution(tmp_path, case, device):
    program = Compiled(tmp_path, case, "--device", device)
    assert "#pragma braket verbatim" in program.text
    check_on_simulator(program)


def test_a_family_gives_a_portable_program(tmp_path):
    program = Compiled(tmp_path, CASES[1], "--device", "grid:4x4", "--dialect", "braket")
    assert "verbatim" not in program.text and "$" not in program.text
    check_on_simulator(program)


@pytest.mark.parametrize("device", DEVICES)
def test_every_device_takes_the_gates_of_a_portable_program(tmp_path, device):
    actions = json.loads(sample_file(f"devices/braket/{device}.json").read_text())["action"]
    program = Compiled(tmp_path, CASES[1], "--device", "all-to-all", "--dialect", "braket")
    used = {step.operator.name.lower() for step in Circuit.from_ir(program.text).instructions}
    assert used - {"measure"} <= set(actions["braket.ir.openqasm.program"]["supportedOperations"])


@pytest.mark.parametrize("strategy", ["parity", "sabre"])
def test_aqts_gates_give_our_distribution(tmp_path, strategy):
    program = Compiled(tmp_path, CASES[1], "--device", "aqt_ibex_q1", "--strategy", strategy)
    gates = [step.operator for step in Circuit.from_ir(program.text).instructions if step.target]
    assert {gate.name for gate in gates} == {"PRx", "Rz", "XX", "Measure"}
    assert all(0 <= gate.angle <= np.pi / 2 for gate in gates if gate.name == "XX")
    check_on_simulator(program)


@pytest.mark.parametrize("strategy", ["parity", "sabre"])
@pytest.mark.parametrize("device", DEVICES)
def test_the_device_emulator_accepts_them(tmp_path, device, strategy):
    path = sample_file(f"devices/braket/{device}.json")
    options = ["--strategy", strategy]
    if strategy == "sabre":
        options += ["--twirl"] if "ionq" in device else ["--twirl", "--decouple"]
    program = Compiled(tmp_path, CASES[0], "--device", path, *options)
    circuit = Circuit.from_ir(program.text)
    LocalEmulator.from_json(path.read_text()).validate(circuit)

    # The emulator checks neither dead couplers nor Rigetti's fixed pulses.
    pairs = json.loads(path.read_text())["standardized"].get("twoQubitProperties", {})
    fidelities = {key: pair["twoQubitGateFidelity"][0]["fidelity"] for key, pair in pairs.items()}
    dead = [set(map(int, key.split("-"))) for key, value in fidelities.items() if value <= 0.5]
    for step in circuit.instructions:
        assert set(map(int, step.target)) not in dead
        assert step.operator.name != "Rx" or abs(step.operator.angle) in (np.pi / 2, np.pi)
