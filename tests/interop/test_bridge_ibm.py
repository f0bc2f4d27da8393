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
from qiskit_ibm_runtime import RuntimeEncoder
from qiskit_ibm_runtime.api.auth import CloudAuth
from qiskit_ibm_runtime.api.rest.runtime import Runtime
from qiskit_ibm_runtime.api.session import RetrySession

from bridge import check_job, refusal, serving, sign_up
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
            ((text, values, shots),) = job["params"]["pubs"]
            # IBM's REST guide has null for no parameters, where its model wants an empty array.
            assert values is None
            empty = json.loads(json.dumps(np.array([]), cls=RuntimeEncoder))
            params = SamplerParams.model_validate(job["params"] | {"pubs": [[text, empty, shots]]})
            assert not params.support_qiskit
            circuit = qasm3.loads(text)
        else:
            assert job["program_id"] == "executor"
            program = executor.ParamsModel.model_validate(job["params"]).quantum_program
            (circuit,), shots = program.circuits.to_python(), program.shots
            assert program.items[0].circuit_arguments.to_numpy().size == circuit.num_parameters
        check_isa(circuit, TARGET)
        simulator = AerSimulator(method="matrix_product_state", seed_simulator=1)
        memory = simulator.run(circuit, shots=shots, memory=True).result().get_memory()
        bits = BitArray.from_samples(memory, circuit.num_clbits)
        outcomes = [int(shot, 2) for shot in memory]
        return job | {
            "id": str(len(self.jobs)),
            "outcomes": outcomes,
            "result": self.encode(job, bits, outcomes),
        }

    def encode(self, job, bits, outcomes):
        if job["program_id"] == "executor":
            tensor = CompressedTensorModel.from_numpy(bits.to_bool_array(order="little"))
            item = executor.QuantumProgramResultItemModel(results={"c": tensor}, metadata={})
            metadata = executor.MetadataModel(chunk_timing=[])
            return executor.QuantumProgramResultModel(
                data=[item], metadata=metadata
            ).model_dump_json()
        if self.wraps:
            return json.dumps(
                PrimitiveResult([SamplerPubResult(DataBin(c=bits))]), cls=RuntimeEncoder
            )
        register = {"samples": list(map(hex, outcomes)), "num_bits": bits.num_bits}
        return {"results": [{"data": {"c": register}, "metadata": {}}], "metadata": {}}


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
    check_job(program, job, ibm.jobs[0]["outcomes"])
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


def test_our_requests_are_those_of_ibms_own_client(tmp_path, ibm, monkeypatch):
    ibm.loses_replies = 1
    job = risqc("submit", compiled(tmp_path).path, "--provider", "ibm", "--shots", 10, "--yes")
    assert "it has completed" in refusal("jobs", "cancel", job["id"])[1]
    ours, ibm.requests = set(map(repr, ibm.requests)), []

    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.setenv(name, os.environ["SSL_CERT_FILE"])
    client = Runtime(RetrySession(os.environ["RISQC_IBM_API_URL"], auth=CloudAuth(API_KEY, CRN)))
    client.backends()
    client.backend("ibm_kingston").configuration()
    client.backend("ibm_kingston").properties()
    (sent,) = ibm.jobs
    client.program_run(sent["program_id"], sent["backend"], sent["params"], job_tags=sent["tags"])
    client.jobs_get(job_tags=sent["tags"])
    client.program_job("0").get(exclude_params=True)
    client.program_job("0").results()
    with pytest.raises(Exception, match="409"):
        client.program_job("0").cancel()
    assert ours == set(map(repr, ibm.requests))
    assert ibm.jobs[1] | {"id": "0"} == sent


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
    assert screen.index("QPU time") < screen.index("success probability") < screen.index("[y/N]")
