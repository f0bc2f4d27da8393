"""`program.bind` beside compiling again, and beside Qiskit's `assign_parameters`."""

from __future__ import annotations

import argparse
import warnings
from functools import partial
from itertools import combinations

import numpy as np

import risqc as package
from common import best_time, table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--qubits", type=int, default=60)
    parser.add_argument("-p", type=int, default=3)
    parser.add_argument("--devices", default="line,heavy-hex,ibm_kingston")
    options = parser.parse_args()
    warnings.simplefilter("ignore", package.RisqcWarning)

    random = np.random.default_rng(0)
    dense = {pair: random.normal() for pair in combinations(range(options.qubits), 2)}
    sparse = {pair: w for pair, w in dense.items() if random.random() < 3 / options.qubits}
    gamma, beta = random.uniform(0.02, 0.1, options.p), random.uniform(0.1, 0.5, options.p)
    rows = []
    for name, cost in [("dense", dense), ("sparse", sparse)]:
        for device in options.devices.split(","):
            build = partial(package.compile, cost, device=device, gamma=gamma, beta=beta, threads=1)
            compiling, program = best_time(build, 2)[0], build(parametric=True)
            circuit, values = program.to_qiskit(), [*beta, *gamma]
            binding = best_time(partial(program.bind, gamma, beta), 30)[0]
            assigning = best_time(partial(circuit.assign_parameters, values), 30)[0]
            times = [f"{1e3 * seconds:.2f} ms" for seconds in (compiling, binding, assigning)]
            rows.append([name, f"`{device}`", program.gates, *times, f"{compiling / binding:.0f}"])
    header = ["Cost", "Device", "Gates", "Compile", "`bind`", "Qiskit", "Compile / `bind`"]
    print(table(header, rows))


if __name__ == "__main__":
    main()
