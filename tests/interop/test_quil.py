"""Native Quil in Rigetti's parser, against its ISA, and on pyQuil's simulator."""

import json

import numpy as np
import pytest
from pyquil import Program
from pyquil.quilbase import Gate, Measurement
from pyquil.simulation import NumpyWavefunctionSimulator
from qcs_sdk.qpu.isa import InstructionSetArchitecture

from harness import CASES, SHOTS, Compiled, sample_file


def check_on_simulator(program):
    steps = Program(program.text).instructions
    measures = [step for step in steps if isinstance(step, Measurement)]
    wires = {step.qubit.index: step.classical_reg.offset for step in measures}
    simulator = NumpyWavefunctionSimulator(program.qubits)
    for step in steps:
        if isinstance(step, Gate):
            qubits = [wires[qubit] for qubit in step.get_qubit_indices()]
            simulator.do_gate(Gate(step.name, step.params, qubits))
    # Its first axis is qubit 0.
    probabilities = abs(simulator.wf.T.reshape(-1)) ** 2
    program.check_distribution(probabilities)

    outcomes = np.random.default_rng(0).choice(len(probabilities), SHOTS, p=probabilities)
    rows = outcomes[:, None] >> np.arange(program.qubits) & 1
    program.check_decoding(json.dumps({"ro": rows.tolist()}), outcomes)


@pytest.mark.parametrize("case", CASES[1:3])
@pytest.mark.parametrize("device", ["rigetti_ankaa_3", "rigetti_cepheus_1_108q", "line"])
def test_quil_gives_our_distribution(tmp_path, case, device):
    check_on_simulator(Compiled(tmp_path, case, "--device", device, "--dialect", "quil"))


@pytest.mark.parametrize("name", ["ankaa_3", "cepheus_1_108q", "aspen_m_3"])
def test_every_gate_is_on_a_live_site_of_the_isa(tmp_path, name):
    path = sample_file(f"devices/qcs/isa_{name}.json")
    program = Compiled(tmp_path, CASES[0], "--device", path)
    live = {
        (operation.name, frozenset(site.node_ids))
        for operation in InstructionSetArchitecture.from_raw(path.read_text()).instructions
        for site in operation.sites
        if all(figure.value > 0.5 for figure in site.characteristics)
    }
    gates = [step for step in Program(program.text).instructions if isinstance(step, Gate)]
    assert len(gates) == program.report["gates"]
    for gate in gates:
        assert (gate.name, frozenset(gate.get_qubit_indices())) in live
        assert gate.name != "RX" or abs(gate.params[0]) in (np.pi / 2, np.pi)
    check_on_simulator(program)
