"""`submit` against a mock that IBM's own client can use, with IBM's models, ISA check and Aer."""

import json
import math
import os
import pty
import subprocess
import time
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
import qiskit_ibm_runtime
import trustme
from ibm_quantum_schemas.common.tensor import CompressedTensorModel
from ibm_quantum_schemas.executor import version_2_0 as executor
from ibm_quantum_schemas.sampler.version_0_1.params import ParamsModel as SamplerParams
from qiskit import qasm3
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import RuntimeDecoder, RuntimeEncoder
from qiskit_ibm_runtime.api.auth import CloudAuth
from qiskit_ibm_runtime.api.rest.runtime import Runtime
from qiskit_ibm_runtime.api.session import RetrySession
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

from bridge import check_job, check_many, check_samples, refusal, serving, sign_up
from harness import CASES, SHOTS, Compiled, risqc
from test_qiskit import check_isa, ibm_target

SNAPSHOT = Path(qiskit_ibm_runtime.__file__).parent / "fake_provider" / "backends" / "kingston"
API_KEY = "an-api-key"
CRN = "crn:v1:bluemix:public:quantum-computing:us-east:a/1:2::"
# IBM's client reads a token's times, and does not check its signature.
TOKEN = "eyJhbGciOiJSUzI1NiJ9.eyJpYXQiOjEsImV4cCI6OTAwMDAwMDAwMDAwfQ.c2ln"
TARGET = ibm_target("kingston", fractional=True)


class Ibm:
    def __init__(self):
        self.jobs = []
        self.requests = []
        # Whether the sampler answers in Qiskit's wrapped form, whatever was asked for.
        self.wraps = False
        self.loses_replies = 0
        # As IBM's model read it from the last job.
        self.rep_delay = None

    def answer(self, request):
        url = urlsplit(request.path)
        if url.path == "/identity/token":
            form = parse_qs(request.body.decode())
            assert form.pop("apikey") == [API_KEY]
            self.requests.append(("sign in", form))
            return 200, {
                "access_token": TOKEN,
                "expires_in": 3600,
                "expiration": time.time() + 3600,
            }
        headers = [
            request.headers[name] for name in ("authorization", "service-crn", "ibm-api-version")
        ]
        if headers[:2] != [f"Bearer {TOKEN}", CRN]:
            return 401, {"errors": [{"code": 1219, "message": "Error authenticating user."}]}
        query = parse_qs(url.query)
        self.requests.append(
            (request.command, url.path, headers, sorted(query.keys() - {"offset"}))
        )
        match request.command, url.path.split("/")[3:]:
            case "GET", ["backends"]:
                device = {"name": "ibm_kingston", "status": {"name": "online"}, "queue_length": 2}
                return 200, {"devices": [device]}
            case "GET", ["backends", "ibm_kingston", part]:
                name = {"configuration": "conf", "properties": "props"}[part]
                return 200, (SNAPSHOT / f"{name}_kingston.json").read_text()
            case "GET", ["instances", "usage"]:
                return 200, {"usage_limit_seconds": 600, "usage_consumed_seconds": 1}
            case "GET", ["jobs", _, "metrics"]:
                return 200, {"usage": {"status": "complete", "qpu_charge_time_seconds": 3}}
            case "POST", ["jobs"]:
                self.jobs.append(self.run(json.loads(request.body)))
                self.loses_replies -= 1
                return 200 if self.loses_replies < 0 else 502, {"id": self.jobs[-1]["id"]}
            case "GET", ["jobs"]:
                found = [job for job in self.jobs if job["tags"] == query["tags"]]
                return 200, {
                    "jobs": [{"id": j["id"], "tags": j["tags"]} for j in found],
                    "count": len(found),
                }
            case "GET", ["jobs", number]:
                return 200, {"id": number, "state": {"status": "Completed"}}
            case "GET", ["jobs", number, "results"]:
                return 200, self.jobs[int(number)]["result"]
            case "POST", ["jobs", _, "cancel"]:
                return 409, {"errors": [{"code": 1, "message": "It has completed."}]}

    def run(self, job):
        assert job["backend"] == "ibm_kingston"
        if job["program_id"] == "sampler":
            texts, values, shots = zip(*job["params"]["pubs"], strict=True)
            params, (shots,) = SamplerParams.model_validate(job["params"]), set(shots)
            assert all(
                it.shape == (0,) for it in json.loads(json.dumps(values), cls=RuntimeDecoder)
            )
            self.rep_delay = params.options.execution.rep_delay
            assert not params.support_qiskit
            circuits = list(map(qasm3.loads, texts))
        else:
            assert job["program_id"] == "executor"
            params = executor.ParamsModel.model_validate(job["params"])
            program, self.rep_delay = params.quantum_program, params.options.rep_delay
            circuits, shots = program.circuits.to_python(), program.shots
            for item, circuit in zip(program.items, circuits, strict=True):
                assert item.circuit_arguments.to_numpy().size == circuit.num_parameters
        simulator, bits, outcomes = AerSimulator(method="matrix_product_state"), [], []
        for seed, circuit in enumerate(circuits):
            assert is_isa_circuit(circuit, TARGET) == ""
            # A delay has no calibration to be checked against.
            gates = circuit.copy()
            gates.data = [step for step in circuit.data if step.name != "delay"]
            check_isa(gates, TARGET)
            # Aer gives each shot the next seed.
            run = simulator.run(circuit, shots=shots, memory=True, seed_simulator=1 + seed * shots)
            memory = run.result().get_memory()
            bits.append(BitArray.from_samples(memory, circuit.num_clbits))
            outcomes.append([int(shot, 2) for shot in memory])
        return job | {
            "id": str(len(self.jobs)),
            "outcomes": outcomes,
            "result": self.encode(job, bits, outcomes),
        }

    def encode(self, job, bits, outcomes):
        if job["program_id"] == "executor":
            rows = [each.to_bool_array(order="little") for each in bits]
            items = [
                executor.QuantumProgramResultItemModel(results={"c": tensor}, metadata={})
                for tensor in map(CompressedTensorModel.from_numpy, rows)
            ]
            metadata = executor.MetadataModel(chunk_timing=[])
            return executor.QuantumProgramResultModel(
                data=items, metadata=metadata
            ).model_dump_json()
        if self.wraps:
            results = [SamplerPubResult(DataBin(c=each)) for each in bits]
            return json.dumps(PrimitiveResult(results), cls=RuntimeEncoder)
        registers = [
            {"samples": list(map(hex, shots)), "num_bits": each.num_bits}
            for shots, each in zip(outcomes, bits, strict=True)
        ]
        return {
            "results": [{"data": {"c": it}, "metadata": {}} for it in registers],
            "metadata": {},
        }


@pytest.fixture
def ibm(tmp_path, monkeypatch):
    mock = Ibm()
    with serving(mock.answer) as url:
        account = {"QISKIT_IBM_TOKEN": API_KEY, "QISKIT_IBM_INSTANCE": CRN}
        sign_up(monkeypatch, tmp_path, IAM_URL=url, RISQC_IBM_API_URL=f"{url}/api/v1", **account)
        yield mock


def compiled(folder):
    return Compiled(folder, CASES[1], "--device", "ibm:ibm_kingston")


@pytest.mark.parametrize(
    ("name", "wraps"), [("sampler", False), ("sampler", True), ("executor", False)]
)
def test_each_form_of_result_gives_our_distribution(tmp_path, ibm, name, wraps):
    program, ibm.wraps = compiled(tmp_path), wraps
    options = ["--provider", "ibm", "--program", name, "--shots", SHOTS, "--yes", "--wait"]
    job = risqc("submit", program.path, *options)
    check_job(program, job, ibm.jobs[0]["outcomes"][0])
    assert job["success_probability"] == pytest.approx(program.report["success_probability"])


@pytest.mark.parametrize(
    ("name", "wraps"), [("sampler", False), ("sampler", True), ("executor", False)]
)
def test_results_past_128_bits(tmp_path, ibm, name, wraps):
    """With these angles each qubit ends, for certain, on the side of its field."""
    signs, ibm.wraps = np.random.default_rng(0).choice([-1, 1], 141).tolist(), wraps
    terms = [{"qubits": [qubit], "coefficient": sign} for qubit, sign in enumerate(signs)]
    cost = {"format": "risqc-hamiltonian", "version": 1, "qubits": len(signs), "terms": terms}
    (tmp_path / "cost.json").write_text(json.dumps(cost))
    angles = ["--gamma", math.pi / 4, "--beta", math.pi / 4]
    path = tmp_path / "wide.qasm"
    risqc("compile", tmp_path / "cost.json", *angles, "--device", "ibm_kingston", "-o", path)
    job = risqc(
        "submit", path, "--provider", "ibm", "--program", name, "--shots", 5, "--yes", "--wait"
    )
    assert job["bits"] == "".join("0" if sign > 0 else "1" for sign in signs)
    assert job["mean_cost"] == pytest.approx(len(signs))


@pytest.mark.parametrize(
    ("name", "wraps"), [("sampler", False), ("sampler", True), ("executor", False)]
)
def test_many_circuits_pass_ibms_models_as_one_job(tmp_path, ibm, name, wraps):
    submit, ibm.wraps = ["--provider", "ibm", "--program", name], wraps
    check_many(tmp_path, ["--device", "ibm:ibm_kingston"], submit, lambda: ibm.jobs[0]["outcomes"])
    assert [len(job["outcomes"]) for job in ibm.jobs] == [2, 4]


def test_a_decoupled_job_gives_our_distribution(tmp_path, ibm):
    program, samples = compiled(tmp_path), tmp_path / "samples.npy"
    options = ["--decouple", "--shots", SHOTS, "--samples", samples, "--yes", "--wait"]
    risqc("submit", program.path, "--provider", "ibm", *options)
    assert len(ibm.jobs[0]["params"]["pubs"][0][0]) > len(program.text)
    check_samples(program, samples)


def test_our_requests_are_those_of_ibms_own_client(tmp_path, ibm, monkeypatch):
    ibm.loses_replies = 1
    job = risqc("submit", compiled(tmp_path).path, "--provider", "ibm", "--shots", 10, "--yes")
    assert "it has completed" in refusal("jobs", "cancel", job["id"])[1]
    ours, ibm.requests = set(map(repr, ibm.requests)), []

    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.setenv(name, os.environ["SSL_CERT_FILE"])
    client = Runtime(RetrySession(os.environ["RISQC_IBM_API_URL"], auth=CloudAuth(API_KEY, CRN)))
    client.backends()
    client.cloud_usage()
    client.backend("ibm_kingston").configuration()
    client.backend("ibm_kingston").properties()
    (sent,) = ibm.jobs
    client.program_run(sent["program_id"], sent["backend"], sent["params"], job_tags=sent["tags"])
    client.jobs_get(job_tags=sent["tags"])
    client.program_job("0").get(exclude_params=True)
    client.program_job("0").results()
    client.program_job("0").metadata()
    with pytest.raises(Exception, match="409"):
        client.program_job("0").cancel()
    assert ours == set(map(repr, ibm.requests))
    assert ibm.jobs[1] | {"id": "0"} == sent


@pytest.mark.parametrize("name", ["sampler", "executor"])
def test_ibms_models_read_the_pause_between_shots(tmp_path: Path, ibm: Ibm, name: str) -> None:
    submit = ["submit", compiled(tmp_path).path, "--provider", "ibm", "--program", name, "--yes"]
    assert "0 to 0.002 s" in refusal(*submit, "--rep-delay", 0.0021)[1]
    job = risqc(*submit, "--rep-delay", 1e-4, "--tag", "ris", "--shots", 10, "--wait")
    assert (ibm.rep_delay, ibm.jobs[0]["tags"][1:], job["used_qpu_seconds"]) == (1e-4, ["ris"], 3)


def test_an_untrusted_certificate_gets_no_key(tmp_path, ibm):
    trustme.CA().cert_pem.write_to_path(os.environ["SSL_CERT_FILE"])
    code, message = refusal("devices", "--provider", "ibm")
    assert code == 1 and "certificate" in message and not ibm.requests


@pytest.mark.parametrize(
    ("answer", "code", "jobs"), [(b"\n", 2, 0), (b"no\n", 2, 0), (b"Y\n", 0, 1)]
)
def test_a_person_at_a_terminal_is_asked(tmp_path, ibm, answer, code, jobs):
    command = [os.environ["RISQC_BIN"], "submit", compiled(tmp_path).path, "--provider", "ibm"]
    keyboard, terminal = pty.openpty()
    os.write(keyboard, answer)
    done = subprocess.run([*command, "--shots", "9"], stdin=terminal, stderr=terminal, timeout=120)
    screen = os.read(keyboard, 1 << 16).decode()
    os.close(keyboard), os.close(terminal)
    assert (done.returncode, len(ibm.jobs)) == (code, jobs)
    assert screen.index("QPU time") < screen.index("error-free probability") < screen.index("[y/N]")
