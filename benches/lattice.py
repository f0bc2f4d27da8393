"""Times the lattice beside Aer's MPS on pruned programs, and checks its error bar.

Times are CPU seconds on one thread for 4096 shots. risqc's are of the whole `submit` command, and
Aer's are of its simulation alone. Both run the emitted text. The exact gain is the compiler's
`ideal_gain` where its error is 0: that of a state vector or of light cones, on the logical circuit.
"""

from __future__ import annotations

import json
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, qasm3
from qiskit_aer import AerSimulator

from accuracy import DICTIONARY, Report, gain
from common import DATA, Term, read_terms, risqc, table

SHOTS = 4096
AER_BONDS = [8, 16, 32, 64]
# A problem of at most 24 qubits, with the options that compile it.
SMALL_CIRCUITS = [
    ("8x8", "-p 3 --device ibm_kingston --prune 250"),
    ("8x8", "-p 1 --device ibm_kingston --strategy swap-network"),
    ("8x8", "-p 2 --device iqm_garnet --prune 120"),
    ("12x12", "-p 3 --device line --prune 700"),
    ("12x12", "-p 3 --device grid --prune 300"),
]


def timed(*arguments: str) -> tuple[float, Report]:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    report = risqc(*arguments, "--threads", "1")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, report


def run_aer(program: Path, terms: list[Term], bond: int) -> tuple[float, str]:
    """The wires go in the order of the device's qubits, which follows the chip's rows."""
    manifest = json.loads(program.with_suffix(".manifest.json").read_text())
    loaded, layout = qasm3.loads(program.read_text()), manifest["layout"]
    circuit = QuantumCircuit(len(layout))
    for step in loaded.remove_final_measurements(inplace=False).data:
        wires = [layout.index(loaded.find_bit(qubit).index) for qubit in step.qubits]
        if step.name == "rzz":
            circuit.rzz(*step.params, *wires)
        else:
            circuit.append(step.operation, wires)
    circuit.measure_all()
    simulator = AerSimulator(
        method="matrix_product_state",
        matrix_product_state_max_bond_dimension=bond,
        max_parallel_threads=1,
        seed_simulator=0,
    )
    start = time.process_time()
    memory = simulator.run(circuit, shots=SHOTS, memory=True).result().get_memory()
    seconds = time.process_time() - start
    measured = np.array([[1 - 2 * int(bit) for bit in reversed(shot)] for shot in memory])
    spins = np.stack([measured[:, bits].prod(axis=1) for bits in manifest["readout"]], axis=1)
    gains = np.sum([c * spins[:, list(on)].prod(axis=1) for on, c in terms], axis=0)
    return seconds, f"{gains.mean():.2f} ± {gains.std() / np.sqrt(SHOTS):.2f}"


def speeds(program: Path) -> str:
    rows: list[list[object]] = []
    for size in (5, 12, 24):
        problem = [str(DATA / f"channel-{size}x{size}.npy"), *DICTIONARY]
        target = ["-p", "3", "--device", "ibm_kingston", "--prune", "auto", "-o", str(program)]
        forecast = risqc("compile", *problem, *target)
        for noise, key in [([], "ideal_gain"), (["--noisy", "--idle"], "predicted_gain")]:
            seconds, run = timed("submit", str(program), "--wait", *noise)
            name = "risqc, with noise" if noise else "risqc"
            found = f"{gain(run):.2f} ± {run['mean_cost_error']:.2f}"
            expected = f"{forecast[key]:.2f} ± {forecast[key + '_error']:.2f}"
            rows.append(
                [5 * size, name, run.get("bond", "exact"), f"{seconds:.2f}", found, expected]
            )
        for bond in AER_BONDS if size == 12 else []:
            seconds, found = run_aer(program, read_terms(*problem), bond)
            rows.append([5 * size, "Aer", bond, f"{seconds:.2f}", found, ""])
    return table(["Qubits", "Simulator", "Bond", "Seconds", "Gain", "Forecast"], rows)


def error_bars() -> str:
    rows = []
    for size, options in SMALL_CIRCUITS:
        command = ["simulate", str(DATA / f"channel-{size}.npy"), "--dictionary", "qpsk"]
        command += [*options.split(), "--angles", "vp"]
        exact = gain(risqc(*command, "--shots", "0"))
        runs = [risqc(*command, "--method", "lattice", "--bond", str(bond)) for bond in (2, 4, 8)]
        cells = [f"{gain(run) / exact:.3f} ± {run['mean_cost_error'] / exact:.3f}" for run in runs]
        rows.append([runs[0]["problem"]["qubits"], f"`{options}`", *cells])
    return table(["Qubits", "Circuit", "Bond 2", "Bond 4", "Bond 8"], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print(speeds(Path(folder, "program.qasm")), end="\n\n", flush=True)
    print(error_bars())


if __name__ == "__main__":
    main()
