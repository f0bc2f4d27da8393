"""Measures each approximate method against an exact one, on the four channel ensembles.

A cell is the method's gain over the exact gain: the mean over the channels, and in brackets the
one that is furthest from 1. The other simulator benchmarks import their helpers from here.
"""

from __future__ import annotations

import argparse
import resource
import sys
import tempfile
from statistics import fmean
from typing import Any

from qiskit import QuantumCircuit

from common import DATA, Term, risqc, table

DICTIONARY = ["--dictionary", str(DATA / "dictionary-m5.json")]
ENSEMBLES = ["rayleigh", "rician", "cascaded", "correlated"]
METHODS = ["mps", "pauli", "semiclassical", "vp"]

# Elements, order, depth, and the channels of each ensemble. The state vector judges up to 6
# elements, and the closed form beyond.
CIRCUITS = [(5, 2, 3, 2), (5, 4, 2, 2), (16, 2, 1, 2), (8, 4, 1, 2), (6, 2, 2, 1)]

Report = dict[str, Any]


def gain(report: Report) -> float:
    return float(report["mean_cost"] - report["offset"])


def timed_simulation(*arguments: str) -> tuple[float, Report]:
    """The CPU seconds of the whole process on one thread, and its report."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    report = risqc("simulate", *arguments, "--threads", "1")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, report


def qaoa_circuit(terms: list[Term], report: Report, prepare: bool) -> QuantumCircuit:
    """The order-2 circuit behind a report, for a peer. Without `prepare` it expects `|+>`."""
    circuit = QuantumCircuit(report["problem"]["qubits"])
    if prepare:
        circuit.h(circuit.qubits)
    for gamma, beta in zip(report["gamma"], report["beta"], strict=True):
        for pair, coefficient in terms:
            circuit.rzz(2 * gamma * coefficient, *pair)
        circuit.rx(2 * beta, circuit.qubits)
    return circuit


def shares(channel: str, elements: int, order: int, depth: int) -> list[float]:
    """Each method's gain at its default settings over the exact gain, then the anchored one's."""
    problem = ["simulate", channel, *DICTIONARY, "--order", str(order), "--shots", "0"]
    referee = "statevector" if elements <= 6 else "closed-form"
    exact = risqc(*problem, "-p", str(depth), "--method", referee)
    angles = [f"--{name}={','.join(map(str, exact[name]))}" for name in ("gamma", "beta")]
    reports = [risqc(*problem, *angles, "--method", method) for method in METHODS]
    anchored = reports[-1]["anchored_cost"] - exact["offset"]
    return [value / gain(exact) for value in [*map(gain, reports), anchored]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, help="of each ensemble; the default is 1 or 2")
    arguments = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        channel = f"{folder}/channel.npy"
        for elements, order, depth, channels in CIRCUITS:
            for model in ENSEMBLES:
                found = []
                for seed in range(arguments.channels or channels):
                    drawing = f"--model {model} -N {elements} --seed {seed}"
                    risqc("channel", *drawing.split(), "-o", channel)
                    found.append(shares(channel, elements, order, depth))
                cells = [
                    f"{fmean(column):.2f} ({max(column, key=lambda share: abs(share - 1)):.2f})"
                    for column in zip(*found, strict=True)
                ]
                rows.append([5 * elements, order, depth, model, *cells])
                print(*rows[-1], file=sys.stderr)
    print(table(["Qubits", "Order", "p", "Ensemble", *METHODS, "vp, anchored"], rows))


if __name__ == "__main__":
    main()
