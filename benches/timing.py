"""Sets the predicted time of each simulation method beside the measured one, on one thread.

The predictions come from the rates in src/simulators/timing.rs, by way of a study's dry run.
"""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path

from common import best_time, risqc, table

# A method, the elements of a Rayleigh channel, the order and the depth.
CASES = [
    ("statevector", 5, 4, 6),
    ("mps", 8, 2, 2),
    ("pauli", 8, 2, 2),
    ("closed-form", 100, 2, 1),
    ("closed-form", 12, 4, 1),
    ("semiclassical", 24, 2, 5),
    ("semiclassical", 8, 4, 3),
    ("vp", 4, 2, 16),
]
PLAN = """
models = "rayleigh"
methods = "{}"
elements = {}
orders = {}
depths = {}
angles = "vp"
shots = 0
"""


def main() -> None:
    rows = []
    for case in CASES:
        with tempfile.TemporaryDirectory() as folder:
            plan = Path(folder, "plan.toml")
            plan.write_text(PLAN.format(*case))
            study = partial(risqc, "study", str(plan), "-o", f"{folder}/out", "--threads", "1")
            predicted = study("--dry-run")["expected_seconds"]
            measured, _ = best_time(study, 1)
        rows.append([*case, f"{predicted:.2f}", f"{measured:.2f}"])
    print(table(["Method", "N", "Order", "p", "Predicted, s", "Measured, s"], rows))


if __name__ == "__main__":
    main()
