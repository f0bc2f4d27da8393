"""Results as IBM's own classes hold and save them, against the same shots as a plain array."""

import json

import numpy as np
import pytest
from ibm_quantum_schemas.common import CompressedTensorModel, TensorModel
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit_ibm_runtime import RuntimeEncoder
from qiskit_ibm_runtime.decoders.executor_sampler.utils import undo_twirling
from qiskit_ibm_runtime.results.quantum_program import QuantumProgramItemResult

risqc = pytest.importorskip("risqc")

SIZE = 11
RANDOM = np.random.default_rng(5)
COST = {(qubit, qubit + 1): 1.0 + qubit for qubit in range(SIZE - 1)} | {(0,): 0.5}


@pytest.fixture(scope="module")
def program():
    return risqc.compile(COST, p=1, device="line")


def saved(tmp_path, result, **options):
    path = tmp_path / "result.json"
    path.write_text(json.dumps(result, **options))
    return path


def sampler_result(*shots, name="c"):
    arrays = (BitArray.from_bool_array(each, order="little") for each in shots)
    bins = (DataBin(**{name: array}, shape=array.shape) for array in arrays)
    return PrimitiveResult([SamplerPubResult(data, {"shots": 40}) for data in bins])


@pytest.mark.parametrize("name", ["c", "meas"])
def test_a_samplers_result_keeps_its_shots_in_their_order(program, tmp_path, name):
    shots = RANDOM.integers(2, size=(40, SIZE))
    result, expected = sampler_result(shots, name=name), program.decode(shots).samples
    for part in (result, result[0], result[0].data, result[0].data[name]):
        for given in (part, saved(tmp_path, part, cls=RuntimeEncoder)):
            assert (program.decode(given).samples == expected).all()
    backwards = result[0].data[name].to_bool_array()
    assert (program.decode(backwards, bit_order="first-right").samples == expected).all()
    with pytest.raises(risqc.InputError, match="results of 2 circuits"):
        program.decode(saved(tmp_path, sampler_result(shots, shots), cls=RuntimeEncoder))


def test_the_registers_of_a_result_are_joined_in_their_order(program):
    shots = RANDOM.integers(2, size=(40, SIZE))
    low, high = (BitArray.from_bool_array(it, order="little") for it in np.hsplit(shots, [4]))
    joined = program.decode(SamplerPubResult(DataBin(low=low, high=high)))
    assert (joined.samples == program.decode(shots).samples).all()


def test_a_saved_sweep_keeps_its_sets_apart(program, tmp_path):
    shots = RANDOM.integers(2, size=(2, 3, 40, SIZE))
    with pytest.warns(risqc.RisqcWarning, match="not parametric"):
        found = program.decode(saved(tmp_path, sampler_result(shots), cls=RuntimeEncoder))
    expected = [program.decode(each).mean_cost for each in shots.reshape(6, 40, SIZE)]
    assert [each.mean_cost for each in found.results] == expected


@pytest.mark.parametrize("shapes", [((30,), (1,)), ((30,), (30,)), ((4, 30), (4, 1))])
def test_the_executors_flips_are_undone_as_ibms_client_undoes_them(program, tmp_path, shapes):
    shots, flips = (RANDOM.integers(2, size=(*shape, SIZE)).astype(bool) for shape in shapes)
    arrays = {"c": shots, "measurement_flips.c": flips}
    undone = QuantumProgramItemResult({key: array.copy() for key, array in arrays.items()})
    undo_twirling(undone)
    expected = program.decode(undone["c"].reshape(-1, SIZE).astype(int)).samples

    def tensors(model):
        results = {key: model.from_numpy(array).model_dump() for key, array in arrays.items()}
        return saved(tmp_path, {"data": [{"results": results, "metadata": {}}]})

    for make in (
        lambda: QuantumProgramItemResult(arrays),
        lambda: saved(tmp_path, arrays, cls=RuntimeEncoder),
        lambda: saved(tmp_path, arrays, default=np.ndarray.tolist),
        lambda: tensors(TensorModel),
        lambda: tensors(CompressedTensorModel),
    ):
        assert (program.decode(make()).samples == expected).all()
