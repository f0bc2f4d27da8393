"""What the mocks of the three providers share: a TLS server on loopback, and the final verdict."""

import contextlib
import json
import os
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
import trustme
from scipy.stats import chi2

from harness import SHOTS, Compiled, risqc

AUTHORITY = trustme.CA()
CERTIFICATE = AUTHORITY.issue_cert("localhost", "127.0.0.1")
VENDORS_VARIABLES = ("AWS_", "AMZN_", "QISKIT_", "QCS_")


@contextlib.contextmanager
def serving(answer):
    """Gives the address of a server on which `answer` turns a request into a status and a body.

    An exception there, as from a vendor's validator, is a 400 with its text.
    """

    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            self.body = self.rfile.read(int(self.headers.get("content-length", 0)))
            try:
                status, body = answer(self)
            except Exception as error:
                status, body = 400, {"message": repr(error)}
            body = (body if isinstance(body, str) else json.dumps(body)).encode()
            self.send_response(status)
            self.send_header("content-type", "application/json")
            self.send_header("content-length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        do_GET = do_POST = do_PUT = respond

        def log_message(self, *_):
            pass

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    CERTIFICATE.configure_cert(context)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"https://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def sign_up(monkeypatch, home, **variables):
    """Gives risqc a new home, trust in the mocks alone, and only the account in `variables`."""
    for name in list(os.environ):
        is_loopback = os.environ[name].startswith("http://127.0.0.1")
        if name.lower().endswith("_proxy") or (
            name.startswith(VENDORS_VARIABLES) and not is_loopback
        ):
            monkeypatch.delenv(name)
    AUTHORITY.cert_pem.write_to_path(home / "authority.pem")
    variables |= {
        "AWS_EC2_METADATA_DISABLED": "true",
        "HOME": home,
        "RISQC_HOME": home / "store",
        "RISQC_PAUSE_SECONDS": 0.01,
        # A mock simulates the whole job before it answers.
        "RISQC_TIMEOUT_SECONDS": 600,
        "SSL_CERT_FILE": home / "authority.pem",
    }
    for name, value in variables.items():
        monkeypatch.setenv(name, str(value))


def refusal(*arguments):
    """The exit code and the message of a command that must fail."""
    command = [os.environ["RISQC_BIN"], *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode != 0
    return done.returncode, done.stderr


def check_job(program, job, outcomes):
    """Judges a job's report. `outcomes` are the shots that ran, with classical bit 0 lowest."""
    assert job["status"] == "completed"
    check_result(program, job, outcomes)


def check_many(folder, options, submit, outcomes):
    """Sends two programs as one job, and one twirled. `outcomes` gives those of each circuit."""
    programs = []
    for name, case in {"a": (2, 2, 2, True), "b": (2, 2, 1, False)}.items():
        (folder / name).mkdir()
        programs.append(Compiled(folder / name, case, *options))
    submit = [*submit, "--shots", SHOTS, "--yes", "--wait"]
    job = risqc("submit", *(program.path for program in programs), *submit)
    for program, result, shots in zip(programs, job["results"], outcomes(), strict=True):
        check_result(program, result, shots)

    samples = folder / "samples.npy"
    twirl = ["--twirl", "--randomizations", 4, "--samples", samples]
    assert risqc("submit", programs[1].path, *submit, *twirl)["circuits"] == 4
    check_samples(programs[1], samples)


def check_samples(program, path):
    samples = np.load(path)
    assert len(samples) == SHOTS
    check_distribution(program, samples @ (1 << np.arange(program.qubits)))


def check_result(program, job, outcomes):
    states = program.logical(np.array(outcomes))
    assert job["shots"] == len(states)
    for found, expected in [
        (job["mean_cost"], program.costs[states].mean()),
        (job["best_power"], program.powers[states].max()),
        (job["best_power"], program.power(np.array(job["phases"]))),
        (job["reference_cost"], program.costs.max()),
        (job["p_alpha"], (program.costs[states] >= 0.9 * program.costs.max()).mean()),
    ]:
        assert found == pytest.approx(expected, rel=1e-9, abs=0)
    check_distribution(program, states)


def check_distribution(program, states):
    """Pearson's test against the QAOA state, with the rare states in one bin."""
    expected = len(states) * program.probabilities
    bins = np.where(expected >= 5, 1 + np.arange(len(expected)), 0)
    expected, seen = (
        np.bincount(bins, expected),
        np.bincount(bins[states], minlength=bins.max() + 1),
    )
    used = expected > 0
    assert used.sum() > 50
    assert chi2.sf(((seen - expected)[used] ** 2 / expected[used]).sum(), used.sum() - 1) > 1e-5
