"""`submit` against a mock of botocore's model and signer, and Braket's emulator and simulator."""

import io
import json
import os
import re
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

import botocore.session
import numpy as np
import pytest
import trustme
from botocore.auth import S3SigV4Auth, SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from botocore.validate import validate_parameters
from braket.aws.aws_quantum_task import _circuit_device_params_from_dict
from braket.circuits import Circuit
from braket.device_schema import GateModelParameters
from braket.devices import LocalSimulator
from braket.emulation.local_emulator import LocalEmulator
from braket.emulation.passes.circuit_passes import GateValidator
from braket.error_mitigation import Debias
from braket.ir.openqasm import ProgramSet
from braket.schema_common import BraketSchemaBase
from braket.task_result import (
    AdditionalMetadata,
    GateModelTaskResult,
    ProgramResult,
    ProgramSetExecutableFailure,
    ProgramSetExecutableResult,
    ProgramSetTaskMetadata,
    ProgramSetTaskResult,
    TaskMetadata,
)
from braket.tasks import ProgramSetQuantumTaskResult

from bridge import check_job, check_many, refusal, serving, sign_up
from harness import CASES, ROOT, SHOTS, Compiled, risqc, sample_file

MODEL = botocore.session.get_session().get_service_model("braket")
CREDENTIALS = Credentials("AKIDMOCK", "a/secret+key", "a-session-token")
RESERVATION = "arn:aws:braket:us-east-1:123456789012:reservation/1"
# Each device's file, and its region, maker and name.
DEVICES = {
    "iqm_garnet": ("eu-north-1", "IQM", "Garnet"),
    "ionq_forte_enterprise_1": ("us-east-1", "IonQ", "Forte Enterprise 1"),
    "rigetti_ankaa_3": ("us-west-1", "Rigetti", "Ankaa-3"),
    "rigetti_cepheus_1_108q": ("us-west-1", "Rigetti", "Cepheus-1-108Q"),
}


def arn(name):
    region, maker, model = DEVICES[name]
    return f"arn:aws:braket:{region}::device/qpu/{maker.lower()}/{model.replace(' ', '-')}"


def capabilities(name):
    return sample_file(f"devices/braket/{name}.json").read_text()


def signed_scope(request):
    """The region and service of a request, if botocore would sign it just so."""
    pattern = r"Credential=(.*?)/\d+/(.*?)/(.*?)/aws4_request, SignedHeaders=(.*), Signature=(.*)"
    key, region, service, names, signature = re.search(
        pattern, request.headers["authorization"]
    ).groups()
    headers = {name: request.headers[name] for name in names.split(";")}
    url = f"https://{request.headers['host']}{request.path}"
    copy = AWSRequest(request.command, url, headers, request.body)
    copy.context["timestamp"] = headers["x-amz-date"]
    signer = (S3SigV4Auth if service == "s3" else SigV4Auth)(CREDENTIALS, service, region)
    expected = signer.signature(signer.string_to_sign(copy, signer.canonical_request(copy)), copy)
    assert (key, headers["x-amz-security-token"]) == (CREDENTIALS.access_key, CREDENTIALS.token)
    assert signature == expected, "the signature does not match"
    return region, service


def operation_of(request):
    """The operation that a request calls in botocore's model, and its validated parameters."""
    url = urlsplit(request.path)
    for operation in map(MODEL.operation_model, MODEL.operation_names):
        route = re.sub(r"\{(\w+)\}", r"(?P<\1>[^/:]+)", operation.http["requestUri"])
        found = re.fullmatch(route, url.path)
        if found and operation.http["method"] == request.command:
            parameters = {name: unquote(value) for name, value in found.groupdict().items()}
            parameters |= parse_qs(url.query) | json.loads(request.body or "{}")
            validate_parameters(parameters, operation.input_shape)
            return operation, parameters
    raise LookupError(request.path)


class Braket:
    def __init__(self):
        self.tasks = {}
        self.objects = {}
        self.buckets = {"amazon-braket-mine"}
        self.gives_probabilities = False
        self.loses_replies = 0
        # The places in a program set that fail.
        self.failing = set()

    def answer(self, request):
        region, service = signed_scope(request)
        if service == "sts":
            assert parse_qs(request.body.decode())["Action"] == ["GetCallerIdentity"]
            return 200, "<GetCallerIdentityResult><Account>123456789012</Account>"
        if service == "s3" and request.command == "PUT":
            assert bool(request.body) == (region != "us-east-1")
            self.buckets.add(request.path[1:])
            return 200, ""
        if service == "s3":
            return 200, self.objects[unquote(request.path)]
        operation, parameters = operation_of(request)
        reply = getattr(self, botocore.xform_name(operation.name))(region, **parameters)
        validate_parameters(reply, operation.output_shape)
        if operation.name == "CreateQuantumTask" and self.loses_replies:
            self.loses_replies -= 1
            return 500, {}
        return operation.http["responseCode"], reply

    def summaries(self, region):
        for name, (home, maker, model) in DEVICES.items():
            labels = {"deviceArn": arn(name), "deviceName": model, "providerName": maker}
            if home == region:
                yield name, labels | {"deviceType": "QPU", "deviceStatus": "ONLINE"}

    def search_devices(self, region, filters, maxResults):
        return {"devices": [summary for _, summary in self.summaries(region)]}

    def device(self, region, device_arn):
        (found,) = (pair for pair in self.summaries(region) if arn(pair[0]) == device_arn)
        return found

    def get_device(self, region, deviceArn):
        name, summary = self.device(region, deviceArn)
        queue = {"queue": "QUANTUM_TASKS_QUEUE", "queueSize": ">4000", "queuePriority": "Normal"}
        return summary | {"deviceCapabilities": capabilities(name), "deviceQueueInfo": [queue]}

    def search_spending_limits(self, region: str, filters: list, maxResults: int) -> dict:
        ((device_arn,),) = (given["values"] for given in filters if given["name"] == "deviceArn")
        limit = {
            "spendingLimitArn": f"arn:aws:braket:{region}:123456789012:spending-limit/1",
            "deviceArn": device_arn,
            "timePeriod": {"startAt": 1e9, "endAt": 1e10},
            "createdAt": 1e9,
            "updatedAt": 1e9,
        }
        money = {"spendingLimit": "1000.00", "totalSpend": "10.00", "queuedSpend": "0.50"}
        return {"spendingLimits": [limit | money]}

    def create_quantum_task(self, region, clientToken, **task):
        task_arn = f"arn:aws:braket:{region}:123456789012:quantum-task/{clientToken}"
        if task_arn not in self.tasks:
            assert task["outputS3Bucket"] in self.buckets
            task["outputS3Directory"] = f"{task.pop('outputS3KeyPrefix')}/{clientToken}"
            files, task["outcomes"] = self.run(self.device(region, task["deviceArn"])[0], task)
            folder = f"/{task['outputS3Bucket']}/{task['outputS3Directory']}"
            self.objects |= {f"{folder}/{name}": file.json() for name, file in files.items()}
            self.tasks[task_arn] = task
        return {"quantumTaskArn": task_arn}

    def summary(self, task_arn):
        keys = ["deviceArn", "shots", "outputS3Bucket", "outputS3Directory", "tags"]
        state = {"quantumTaskArn": task_arn, "status": "COMPLETED", "createdAt": 1e9}
        return {key: self.tasks[task_arn][key] for key in keys} | state

    def get_quantum_task(self, region, quantumTaskArn, additionalAttributeNames):
        assert region in quantumTaskArn and additionalAttributeNames == ["QueueInfo"]
        return self.summary(quantumTaskArn) | {"deviceParameters": "{}"}

    def search_quantum_tasks(self, region, filters, maxResults):
        ((name, _, values),) = (given.values() for given in filters)
        found = [task_arn for task_arn, task in self.tasks.items() if task[name] in values]
        return {"quantumTasks": list(map(self.summary, found))}

    def cancel_quantum_task(self, region, quantumTaskArn, clientToken):
        return {"quantumTaskArn": quantumTaskArn, "cancellationStatus": "CANCELLING"}

    def run(self, name, task):
        """The files of a task's result, and the outcomes of each of its circuits."""
        action = BraketSchemaBase.parse_raw_schema(task["action"])
        if isinstance(action, ProgramSet):
            return self.run_set(name, action, task)
        result, outcomes = self.run_program(name, action, task["shots"], task)
        return {"results.json": result}, [outcomes]

    def run_set(self, name, action, task):
        limits = json.loads(capabilities(name))["action"]["braket.ir.openqasm.program_set"]
        shots, spare = divmod(task["shots"], count := action.num_executables)
        assert count <= limits["maximumExecutables"]
        assert task["shots"] <= limits["maximumTotalShots"] and not spare
        files, outcomes = {}, []
        for place, program in enumerate(action.programs):
            result, shown = self.run_program(name, program, shots, task, seed=place)
            kept = result.dict(
                include={"measurements", "measurementProbabilities", "measuredQubits"}
            )
            why = {"failureReason": "too warm", "retryable": True, "category": "DEVICE"}
            files[f"programs/{place}/executables/0.json"] = (
                ProgramSetExecutableFailure(inputsIndex=0, failureMetadata=why)
                if place in self.failing
                else ProgramSetExecutableResult(inputsIndex=0, **kept)
            )
            files[f"programs/{place}/input.json"] = program
            files[f"programs/{place}/results.json"] = ProgramResult(
                executableResults=["executables/0.json"],
                source="input.json",
                additionalMetadata=AdditionalMetadata(),
            )
            outcomes.append(shown)
        files["metadata.json"] = ProgramSetTaskMetadata(
            id="task",
            deviceId=task["deviceArn"],
            requestedShots=task["shots"],
            successfulShots=shots * (count - len(self.failing)),
            programMetadata=[{"executables": [{}]}] * count,
            totalFailedExecutables=len(self.failing),
        )
        files["results.json"] = ProgramSetTaskResult(
            programResults=[f"programs/{place}/results.json" for place in range(count)],
            taskMetadata="metadata.json",
            s3Location=(task["outputS3Bucket"], task["outputS3Directory"]),
        )
        return files, outcomes

    def get_object(self, Bucket, Key):
        """As boto3's client has it, for Braket's SDK."""
        return {"Body": io.BytesIO(self.objects[f"/{Bucket}/{Key}"].encode())}

    def run_program(self, name, program, shots, task, seed=0):
        fewest, most = json.loads(capabilities(name))["service"]["shotsRange"]
        assert fewest <= shots <= most
        LocalEmulator.from_json(capabilities(name)).validate(Circuit.from_ir(program.source))
        np.random.seed(seed + 100 * len(self.tasks))
        run = LocalSimulator().run(program, shots=shots).result()
        bits = {
            int(q): int(b) for b, q in re.findall(r"c\[(\d+)\] = measure \$(\d+)", program.source)
        }
        outcomes = run.measurements @ [1 << bits[qubit] for qubit in run.measured_qubits]

        # A device may give its columns in any order.
        order = np.random.default_rng(0).permutation(len(bits))
        rows = run.measurements[:, order]
        strings, counts = np.unique(["".join(map(str, row)) for row in rows], return_counts=True)
        shares = dict(zip(strings.tolist(), (counts / shots).tolist(), strict=True))
        result = GateModelTaskResult(
            measurements=None if self.gives_probabilities else rows.tolist(),
            measurementProbabilities=shares if self.gives_probabilities else None,
            measuredQubits=np.array(run.measured_qubits)[order].tolist(),
            taskMetadata=TaskMetadata(id="task", shots=shots, deviceId=task["deviceArn"]),
            additionalMetadata=AdditionalMetadata(action=program),
        )
        return result, outcomes


@pytest.fixture
def braket(tmp_path, monkeypatch):
    capabilities("iqm_garnet")
    mock = Braket()
    with serving(mock.answer) as url:
        names = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"]
        keys = dict(zip(names, CREDENTIALS.get_frozen_credentials(), strict=False))
        sign_up(monkeypatch, tmp_path, AWS_ENDPOINT_URL=url, **keys)
        yield mock


@pytest.mark.parametrize("name", DEVICES)
def test_each_device_gives_our_distribution(tmp_path, braket, name):
    program = Compiled(tmp_path, CASES[1], "--device", name)
    braket.gives_probabilities = "ionq" in name
    place = ["--s3", "s3://amazon-braket-mine/ris runs/α+1"] if "ankaa" in name else []
    job = risqc(
        "submit", program.path, "--provider", "braket", "--shots", SHOTS, *place, "--yes", "--wait"
    )
    (task,) = braket.tasks.values()
    check_job(program, job, task["outcomes"][0])
    price = json.loads(capabilities(name))["service"]["deviceCost"]["price"]
    assert job["backend"] == arn(name) and job["cost_usd"] == pytest.approx(0.30 + SHOTS * price)


@pytest.mark.parametrize(
    ("name", "shares", "tasks"),
    [
        ("iqm_garnet", False, 2),
        ("rigetti_cepheus_1_108q", True, 2),
        ("ionq_forte_enterprise_1", True, 6),
    ],
)
def test_many_circuits_are_a_program_set_where_the_device_has_those(
    tmp_path, braket, name, shares, tasks
):
    def outcomes():
        return [each for task in braket.tasks.values() for each in task["outcomes"]]

    braket.gives_probabilities = shares
    check_many(tmp_path, ["--device", name], ["--provider", "braket"], outcomes)
    assert len(braket.tasks) == tasks


def test_a_set_that_fails_in_part_is_read_as_by_brakets_own_sdk(tmp_path, braket, monkeypatch):
    import risqc as package

    terms, braket.failing = {(0, 1): 1.0, (1, 2): -0.6, (0,): 0.3}, {1}
    program = package.compile(terms, p=1, parametric=True, device="iqm_garnet")
    sweep = {"gamma": [[0.2], [0.4], [-0.5]], "beta": [[0.3]] * 3}
    with pytest.warns(package.RisqcWarning, match="too warm"):
        job = package.submit(program, provider="braket", yes=True, wait=True, shots=200, **sweep)
    (task,) = braket.tasks.values()
    folder = f"/{task['outputS3Bucket']}/{task['outputS3Directory']}"
    monkeypatch.setattr("boto3.client", lambda _: braket)
    theirs = ProgramSetQuantumTaskResult.from_object(
        BraketSchemaBase.parse_raw_schema(braket.objects[f"{folder}/results.json"])
    )
    for key, text in braket.objects.items():
        (path := tmp_path / "copy" / Path(key).relative_to(folder)).parent.mkdir(
            parents=True, exist_ok=True
        )
        path.write_text(text)
    for counts in (theirs, tmp_path / "copy" / "results.json"):
        with pytest.warns(package.RisqcWarning, match="too warm"):
            results = program.decode(counts).results
        assert "too warm" in results[1].error and job.results[1].samples is None
        for place in (0, 2):
            assert results[place].mean_cost == job.results[place].mean_cost
    assert job.results[0].mean_cost > 0 > job.results[2].mean_cost


def test_live_devices_are_the_built_in_ones(braket):
    listed = risqc("devices", "--provider", "braket")["devices"]
    assert {(d["name"], d["backend"], d["queue"]) for d in listed} == {
        (n, arn(n), 4000) for n in DEVICES
    }
    for name in DEVICES:
        (live,), (built_in,) = (
            risqc("devices", "--device", d)["devices"] for d in (arn(name), name)
        )
        assert live == built_in


def test_searching_and_cancelling_fit_the_model(tmp_path, braket):
    program = Compiled(tmp_path, CASES[1], "--device", "iqm_garnet")
    braket.loses_replies = 100
    code, message = refusal("submit", program.path, "--provider", "braket", "--shots", 10, "--yes")
    assert code == 1 and "it may have arrived" in message
    (job,) = risqc("jobs", "list")["jobs"]
    assert "it has completed" in refusal("jobs", "cancel", job["id"])[1]
    assert [risqc("jobs", "result", job["id"])["provider_id"]] == list(braket.tasks)


def test_ionqs_limit_on_gates_stops_a_task(tmp_path, braket):
    channel, path = ROOT / "tests" / "data" / "channel-5x5.npy", tmp_path / "deep.qasm"
    risqc("compile", channel, "-p", 8, "--device", "ionq_forte_enterprise_1", "-o", path)
    code, message = refusal("submit", path, "--provider", "braket", "--yes")
    assert code == 2 and "gates, over the provider's limit of 2000" in message and not braket.tasks
    risqc("compile", channel, "-p", 6, "--device", "ionq_forte_enterprise_1", "-o", path)
    submit = ["submit", path, "--provider", "braket", "--dry-run"]
    assert "limit of 2000" in refusal(*submit)[1]
    assert risqc(*submit, "--reservation", RESERVATION, "--shots", 1)["cost_usd"] == 0


def test_ionq_is_asked_for_debiasing_as_by_brakets_own_sdk(tmp_path: Path, braket: Braket) -> None:
    name = "ionq_forte_enterprise_1"
    submit = ["submit", Compiled(tmp_path, CASES[1], "--device", name).path, "--provider", "braket"]
    assert risqc(*submit, "--dry-run")["allowance_usd"] == 989.5
    assert "takes 2500 to" in refusal(*submit, "--debias", "--shots", 2499, "--yes")[1]
    options = ["--debias", "--shots", 500, "--reservation", RESERVATION, "--tag", "grant=7"]
    qubits = risqc(*submit, *options, "--dry-run")["qubits"]
    risqc(*submit, *options, "--yes")
    (task,) = braket.tasks.values()
    theirs = _circuit_device_params_from_dict(
        {"errorMitigation": Debias()}, arn(name), GateModelParameters(qubitCount=qubits)
    )
    assert json.loads(task["deviceParameters"]) == json.loads(theirs.json(exclude_none=True))
    assert (task["tags"]["grant"], task["associations"][0]["arn"]) == ("7", RESERVATION)


@pytest.mark.parametrize("name", DEVICES)
def test_a_portable_program_passes_where_brakets_validator_knows_its_gates(
    tmp_path: Path, braket: Braket, name: str
) -> None:
    path = Compiled(tmp_path, CASES[1], "--device", "all-to-all", "--dialect", "braket").path
    submit = ["submit", path, "--provider", "braket", "--backend", arn(name), "--dry-run"]
    rules = json.loads(capabilities(name))["action"]["braket.ir.openqasm.program"]
    try:
        GateValidator(rules["supportedOperations"]).validate(Circuit.from_ir(path.read_text()))
    except ValueError:
        assert "does not support" in refusal(*submit)[1]
    else:
        assert risqc(*submit)["status"] == "dry-run"


def test_aws_ca_bundle_replaces_the_systems_authorities(
    tmp_path: Path, braket: Braket, monkeypatch: pytest.MonkeyPatch
) -> None:
    right, wrong = os.environ["SSL_CERT_FILE"], str(tmp_path / "other.pem")
    trustme.CA().cert_pem.write_to_path(wrong)
    command = ["devices", "--device", arn("iqm_garnet")]
    monkeypatch.setenv("AWS_CA_BUNDLE", wrong)
    assert "certificate" in refusal(*command)[1]
    monkeypatch.setenv("SSL_CERT_FILE", wrong)
    monkeypatch.setenv("AWS_CA_BUNDLE", right)
    assert risqc(*command)["devices"]
    monkeypatch.delenv("AWS_CA_BUNDLE")
    (tmp_path / ".aws").mkdir()
    (tmp_path / ".aws" / "config").write_text(f"[default]\nca_bundle = {right}\n")
    assert risqc(*command)["devices"]


def test_the_mock_refuses_a_wrong_key(braket, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "another/secret")
    assert "signature does not match" in refusal("devices", "--provider", "braket")[1]
