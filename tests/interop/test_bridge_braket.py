"""`submit` against a mock of botocore's model and signer, and Braket's emulator and simulator."""

import json
import re
from urllib.parse import parse_qs, unquote, urlsplit

import botocore.session
import numpy as np
import pytest
from botocore.auth import S3SigV4Auth, SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from botocore.validate import validate_parameters
from braket.circuits import Circuit
from braket.devices import LocalSimulator
from braket.emulation.local_emulator import LocalEmulator
from braket.schema_common import BraketSchemaBase
from braket.task_result import AdditionalMetadata, GateModelTaskResult, TaskMetadata

from bridge import check_job, refusal, serving, sign_up
from harness import CASES, ROOT, SHOTS, Compiled, risqc, sample_file

MODEL = botocore.session.get_session().get_service_model("braket")
CREDENTIALS = Credentials("AKIDMOCK", "a/secret+key", "a-session-token")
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

    def create_quantum_task(self, region, clientToken, **task):
        task_arn = f"arn:aws:braket:{region}:123456789012:quantum-task/{clientToken}"
        if task_arn not in self.tasks:
            assert task["outputS3Bucket"] in self.buckets
            task["outputS3Directory"] = f"{task.pop('outputS3KeyPrefix')}/{clientToken}"
            result, task["outcomes"] = self.run(self.device(region, task["deviceArn"])[0], task)
            self.objects[f"/{task['outputS3Bucket']}/{task['outputS3Directory']}/results.json"] = (
                result
            )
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
        program, shots = BraketSchemaBase.parse_raw_schema(task["action"]), task["shots"]
        fewest, most = json.loads(capabilities(name))["service"]["shotsRange"]
        assert fewest <= shots <= most
        LocalEmulator.from_json(capabilities(name)).validate(Circuit.from_ir(program.source))
        np.random.seed(0)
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
        return result.json(), outcomes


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
    check_job(program, job, task["outcomes"])
    price = json.loads(capabilities(name))["service"]["deviceCost"]["price"]
    assert job["backend"] == arn(name) and job["cost_usd"] == pytest.approx(0.30 + SHOTS * price)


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


def test_the_mock_refuses_a_wrong_key(braket, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "another/secret")
    assert "signature does not match" in refusal("devices", "--provider", "braket")[1]
