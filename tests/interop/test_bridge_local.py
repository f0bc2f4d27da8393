"""The local provider against plain NumPy, in every dialect."""

import json
from pathlib import Path

import pytest

from bridge import check_job
from harness import CASES, SHOTS, Compiled, risqc

TARGETS = [
    ("ibm_kingston", "ibm"),
    ("ionq_forte_enterprise_1", "braket"),
    ("rigetti_ankaa_3", "quil"),
    ("line", "qasm3"),
    ("grid", "qasm2"),
]


@pytest.mark.parametrize(("device", "dialect"), TARGETS)
def test_a_local_job_gives_our_distribution(tmp_path, device, dialect):
    program = Compiled(tmp_path, CASES[1], "--device", device, "--dialect", dialect)
    job = risqc("submit", program.path, "--shots", SHOTS, "--wait")
    counts = json.loads(Path(job["result_file"]).read_text())["counts"]
    check_job(program, job, [int(bits[::-1], 2) for bits, n in counts.items() for _ in range(n)])
