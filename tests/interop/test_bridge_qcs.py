"""`submit` against Google's gRPC on Rigetti's protocol files, with Rigetti's ISAs and pyQuil."""

import importlib
import json
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import parse_qs

import grpc
import numpy as np
import pytest
from pyquil import Program
from pyquil.quilbase import Gate, Measurement
from pyquil.simulation import NumpyWavefunctionSimulator
from qcs_sdk.qpu.isa import InstructionSetArchitecture

from bridge import CERTIFICATE, check_job, check_many, serving, sign_up
from harness import CASES, ROOT, SHOTS, Compiled, risqc, sample_file

PROCESSORS = {"Ankaa-3": "ankaa_3", "Cepheus-1-108Q": "cepheus_1_108q"}
# A token that expires in the year 30489. The client does not check its signature.
TOKEN = "eyJhbGciOiJSUzI1NiJ9.eyJleHAiOjkwMDAwMDAwMDAwMH0.c2ln"


@pytest.fixture(scope="module")
def protocol(tmp_path_factory):
    """The messages of both services, compiled from the protocol files in Rigetti's crate."""
    listing = ["cargo", "metadata", "--locked", "--format-version=1"]
    packages = json.loads(subprocess.check_output(listing, cwd=ROOT))["packages"]
    (crate,) = (p["manifest_path"] for p in packages if p["name"] == "qcs-api-client-grpc")
    source, folder = Path(crate).with_name("proto"), tmp_path_factory.mktemp("protocol")
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{source}", f"--python_out={folder}"]
    subprocess.run([*protoc, *source.glob("*/*.proto")], check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return [
            importlib.import_module(f"{part}.service_pb2") for part in ("controller", "translation")
        ]


def architecture(processor):
    return sample_file(f"devices/qcs/isa_{PROCESSORS[processor]}.json").read_text()


def check_native(gate, processor):
    (operation,) = (op for op in processor.instructions if op.name == gate.name)
    (site,) = (s for s in operation.sites if set(s.node_ids) == set(gate.get_qubit_indices()))
    assert all(figure.value > 0.5 for figure in site.characteristics)
    assert gate.name != "RX" or abs(gate.params[0]) in (np.pi / 2, np.pi)


class Qcs:
    def __init__(self):
        self.gateway = None
        self.jobs = {}

    def answer(self, request):
        issuer = f"https://{request.headers['host']}/auth"
        match request.path.split("/")[1:]:
            case ["auth", ".well-known", "openid-configuration"]:
                others = dict.fromkeys(["authorization_endpoint", "jwks_uri"], f"{issuer}/other")
                return 200, {"issuer": issuer, "token_endpoint": f"{issuer}/token"} | others
            case ["auth", "token"]:
                assert parse_qs(request.body.decode())["refresh_token"] == ["a-refresh-token"]
                return 200, {"access_token": TOKEN}
            case _ if request.headers["authorization"] != f"Bearer {TOKEN}":
                return 401, {"code": "unauthorized", "message": "The token is not valid."}
            case ["v1", "quantumProcessors"]:
                return 200, {"quantumProcessors": [{"id": name} for name in PROCESSORS]}
            case ["v1", "quantumProcessors", name, "instructionSetArchitecture"]:
                return 200, architecture(name)
            case ["v1", "quantumProcessors", _, "accessors"]:
                return 200, {
                    "accessors": [{"accessType": "gateway.v1", "live": True, "url": self.gateway}]
                }

    def TranslateQuilToEncryptedControllerJob(self, request, reply):
        processor = InstructionSetArchitecture.from_raw(architecture(request.quantum_processor_id))
        for step in Program(request.quil_program).instructions:
            if isinstance(step, Gate):
                check_native(step, processor)
            elif isinstance(step, Measurement):
                reply.metadata.readout_mappings[step.classical_reg.out()] = f"q{step.qubit.index}"
        reply.job.job = json.dumps([request.quil_program, request.num_shots_value]).encode()

    def BatchExecuteControllerJobs(self, batch, reply):
        for request in batch.requests:
            self.execute(request, reply.responses.add(), batch.idempotency_key)

    def ExecuteControllerJob(self, request, reply):
        self.execute(request, reply, request.idempotency_key)

    def execute(self, request, reply, key):
        key, number = uuid.UUID(int=key.high << 64 | key.low), len(self.jobs)
        assert key.version == 4 and len(request.execution_configurations) == 1
        text, shots = json.loads(request.encrypted.job)
        steps = Program(text).instructions
        bits = {s.qubit.index: s.classical_reg.offset for s in steps if isinstance(s, Measurement)}
        simulator = NumpyWavefunctionSimulator(len(bits))
        for step in steps:
            if isinstance(step, Gate):
                simulator.do_gate(
                    Gate(step.name, step.params, [bits[q] for q in step.get_qubit_indices()])
                )
        # Its first axis is bit 0.
        probabilities = abs(simulator.wf.T.reshape(-1)) ** 2
        self.jobs[str(number)] = (
            bits,
            np.random.default_rng(number).choice(len(probabilities), shots, p=probabilities),
        )
        reply.job_execution_ids.append(str(number))

    def GetControllerJobStatus(self, request, reply):
        reply.status = reply.SUCCEEDED if request.job_id in self.jobs else reply.UNKNOWN

    def GetControllerJobResults(self, request, reply):
        bits, outcomes = self.jobs[request.job_execution_id]
        reply.result.status = reply.result.SUCCESS
        for qubit, bit in bits.items():
            reply.result.readout_values[f"q{qubit}"].integer_values.values.extend(
                (outcomes >> bit & 1).tolist()
            )

    def handlers(self, module):
        """Serves each method of a module's service that this class has."""

        def handler(method):
            kinds = [getattr(module, kind.name) for kind in (method.input_type, method.output_type)]

            def call(request, context):
                if dict(context.invocation_metadata()).get("authorization") != f"Bearer {TOKEN}":
                    context.abort(grpc.StatusCode.UNAUTHENTICATED, "The token is not valid.")
                targets = getattr(request, "requests", [request])
                assert all(each.quantum_processor_id in PROCESSORS for each in targets)
                getattr(self, method.name)(request, reply := kinds[1]())
                return reply

            return grpc.unary_unary_rpc_method_handler(
                call, kinds[0].FromString, kinds[1].SerializeToString
            )

        (service,) = module.DESCRIPTOR.services_by_name.values()
        methods = {
            method.name: handler(method) for method in service.methods if hasattr(self, method.name)
        }
        return grpc.method_handlers_generic_handler(service.full_name, methods)


@pytest.fixture
def qcs(tmp_path, monkeypatch, protocol):
    architecture("Ankaa-3")
    mock = Qcs()
    server = grpc.server(
        ThreadPoolExecutor(1), list(map(mock.handlers, protocol)), compression=grpc.Compression.Gzip
    )
    pair = CERTIFICATE.private_key_pem.bytes(), CERTIFICATE.cert_chain_pems[0].bytes()
    port = server.add_secure_port("127.0.0.1:0", grpc.ssl_server_credentials([pair]))
    mock.gateway = f"https://127.0.0.1:{port}"
    server.start()
    with serving(mock.answer) as url:
        (tmp_path / "settings.toml").write_text(
            f"[profiles.default]\napi_url = '{url}'\ngrpc_api_url = '{mock.gateway}'\n"
            f"[auth_servers.default]\nclient_id = 'mock'\nissuer = '{url}/auth'\n"
        )
        secrets = "[credentials.default.token_payload]\nrefresh_token = 'a-refresh-token'\n"
        (tmp_path / "secrets.toml").write_text(secrets)
        files = {
            f"QCS_{name.upper()}_FILE_PATH": tmp_path / f"{name}.toml"
            for name in ("settings", "secrets")
        }
        sign_up(monkeypatch, tmp_path, **files)
        for name in ("API", "GRPC"):
            monkeypatch.delenv(f"QCS_SETTINGS_APPLICATIONS_{name}_URL")
        yield mock
    server.stop(None)


@pytest.mark.parametrize("device", ["qcs:Ankaa-3", "qcs:Cepheus-1-108Q", "rigetti_cepheus_1_108q"])
def test_each_processor_gives_our_distribution(tmp_path, qcs, device):
    program = Compiled(tmp_path, CASES[1], "--device", device, "--dialect", "quil")
    job = risqc("submit", program.path, "--provider", "qcs", "--shots", SHOTS, "--yes", "--wait")
    ((_, outcomes),) = qcs.jobs.values()
    check_job(program, job, outcomes)
    assert TOKEN in (tmp_path / "secrets.toml").read_text()


def test_many_circuits_are_one_batch(tmp_path, qcs):
    def outcomes():
        return [shots for _, shots in qcs.jobs.values()]

    check_many(tmp_path, ["--device", "qcs:Cepheus-1-108Q"], ["--provider", "qcs"], outcomes)
