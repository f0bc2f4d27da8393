"""Measures each approximate method against an exact one, on many kinds of circuit.

A cell is the method's gain over the exact gain. For the four channel ensembles it is the mean over
the channels, with the furthest from 1 in brackets. The other simulator benchmarks import their
helpers from here.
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


def other_circuits() -> str:
    """Sparse graphs, deep ramps and pruned programs, each beside its exact gain."""
    cubic = [str(DATA / "circuits" / "cubic22.txt"), "--as", "maxcut"]
    cage = [str(DATA / "circuits" / "cage126.txt"), "--as", "maxcut"]
    surface = [str(DATA / "channel-5x5.npy"), *DICTIONARY]
    pruned = "-p 3 --device ibm_kingston --prune auto"
    circuits = [
        ("Cubic graph, 22 nodes", cubic, "-p 3"),
        ("Cubic graph, 126 nodes", cage, "-p 3"),
        ("Cubic graph, 126 nodes", cage, "-p 5 --angles vp"),
        ("Sparse, order 4, 55 qubits", [str(DATA / "circuits" / "order4_55.json")], "-p 2"),
        ("Cubic graph, 22 nodes", cubic, "-p 20 --angles ramp"),
        ("Cubic graph, 22 nodes", cubic, "-p 100 --angles ramp"),
        ("Surface, 25 qubits", surface, "-p 20 --angles ramp"),
        ("Surface, 25 qubits", surface, pruned),
        ("Surface, 60 qubits", [str(DATA / "channel-12x12.npy"), *DICTIONARY], pruned),
    ]
    methods, rows = ["lattice", "mps", "pauli", "semiclassical"], []
    for name, problem, options in circuits:
        command = [*problem, *options.split()]
        if options == pruned:
            forecast = risqc("compile", *command)
            assert forecast["ideal_gain_error"] == 0
            exact, tried = forecast["ideal_gain"], ["lattice"]
        else:
            report = risqc("simulate", *command, "--shots", "0")
            assert report["exact"]
            exact = gain(report)
            tried = methods[1:] if problem is surface else methods
            # Pauli paths would take hours on a hundred layers.
            tried = [method for method in tried if method != "pauli" or report["depth"] <= 20]
        runs = {it: risqc("simulate", *command, "--method", it, "--shots", "0") for it in tried}
        cells = [f"{gain(runs[it]) / exact:.2f}" if it in runs else "" for it in methods]
        rows.append([name, f"`{options.replace(' --device ibm_kingston', '')}`", *cells])
        print(*rows[-1], file=sys.stderr)
    return table(["Problem", "Circuit", *methods], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, help="of each ensemble; the default is 1 or 2")
    arguments = parser.parse_args()
    rows = []
    print(other_circuits(), end="\n\n", flush=True)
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
