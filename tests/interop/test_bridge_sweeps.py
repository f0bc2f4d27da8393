"""Many circuits and sweeps from Python, and the counts of sweeps that Qiskit ran."""

import json

import numpy as np
import pytest
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_aer.primitives import SamplerV2

import risqc

TERMS = {(0, 1): 1.0, (1, 2): -0.7, (0, 2): 0.4, (2, 3): 0.9, (0, 3): -0.2, (1,): 0.5}
GAMMA, BETA = np.linspace(-0.6, 0.7, 6)[:, None], np.linspace(0.2, 0.5, 6)[:, None]


@pytest.fixture(autouse=True)
def own_store(tmp_path, monkeypatch):
    monkeypatch.setenv("RISQC_HOME", str(tmp_path))


def assert_each_has_its_mean(results):
    simulator = risqc.Simulator(TERMS)
    for result, gamma, beta in zip(results, GAMMA, BETA, strict=True):
        exact = simulator.expectation(gamma, beta)
        assert abs(result.mean_cost - exact) < 4.5 * result.mean_cost_error
        assert result.costs.mean() == pytest.approx(result.mean_cost)


def test_a_list_of_programs_and_an_array_of_angles_are_one_job(tmp_path):
    program = risqc.compile(TERMS, p=1, parametric=True, device="line")
    assert_each_has_its_mean(risqc.submit(program, gamma=GAMMA, beta=BETA, wait=True).results)
    programs = [program.bind(gamma, beta) for gamma, beta in zip(GAMMA, BETA, strict=True)]
    programs[2] = programs[2].save(tmp_path / "third.qasm")
    assert_each_has_its_mean(risqc.jobs.result(risqc.submit(programs)).results)
    assert risqc.submit(program, gamma=0.1, beta=[0.2], wait=True).samples.shape == (4096, 4)
    for compiled, angles, cause in [
        ([], {}, "at least one"),
        ([program, 3], {}, "not a program"),
        (program, {}, "no angles yet"),
        (program, {"gamma": GAMMA.ravel(), "beta": BETA.ravel()}, "a row for each set"),
        (program, {"gamma": [[1], [1, 2]], "beta": BETA}, "differ in length"),
        (program, {"gamma": GAMMA * 1j, "beta": BETA}, "real number"),
    ]:
        with pytest.raises(risqc.InputError, match=cause):
            risqc.submit(compiled, **angles)
    assert len(risqc.jobs.list().jobs) == 3


def test_qiskits_sweep_is_decoded_set_by_set():
    program = risqc.compile(TERMS, p=1, parametric=True, device="line")
    circuit = program.to_qiskit()
    values = np.hstack([BETA if "beta" in it.name else GAMMA for it in circuit.parameters])
    job = SamplerV2(seed=1).run([(circuit, values.reshape(2, 3, 2))], shots=2000)
    bits = job.result()[0].join_data()
    flat = bits.reshape(6)
    forms = [job, job.result()[0], bits, bits.to_bool_array(order="little").astype(int)]
    forms += [[flat.get_counts(at) for at in range(6)], [flat[at] for at in range(6)]]
    forms += [SamplerV2(seed=1).run([(circuit, row) for row in values], shots=2000)]
    for counts in forms:
        decoded = program.decode(counts)
        assert_each_has_its_mean(decoded.results)
        assert "mean_cost" not in decoded.to_dict()
    with pytest.raises(risqc.InputError, match="3 bits"):
        program.decode(bits.slice_bits([0, 1, 2]))


def test_aers_read_out_errors_are_undone(tmp_path):
    program = risqc.compile(TERMS, gamma=[0.4], beta=[0.35], device="ibm_kingston", noise_scale=20)
    program.save(tmp_path / "a.qasm")
    errors = json.loads((tmp_path / "a.manifest.json").read_text())["readout_errors"]
    assert any(abs(a - b) > 0.02 for a, b in errors)
    noise = NoiseModel()
    for qubit, (a, b) in zip(program.layout, errors, strict=True):
        noise.add_readout_error(ReadoutError([[1 - a, a], [b, 1 - b]]), [qubit])
    sampler = SamplerV2(seed=1, options={"backend_options": {"noise_model": noise}})
    decoded = program.decode(sampler.run([program.to_qiskit()], shots=50_000))
    exact, error = (
        risqc.Simulator(TERMS).expectation([0.4], [0.35]),
        decoded.corrected_mean_cost_error,
    )
    assert abs(decoded.corrected_mean_cost - exact) < 4 * error < (exact - decoded.mean_cost) / 3
