"""Times `risqc simulate` beside qsim, QOKit if it is installed, and a bare pass over the state."""

from __future__ import annotations

import argparse
import os

import cirq
import numpy as np
import qsimcirq

import qokit_c
from common import DATA, Term, best_time, read_terms, risqc, table

CHANNEL = str(DATA / "channel-5x5.npy")
DEPTH = 3
SHOTS = 4096


def cirq_circuit(terms: list[Term], gamma: list[float], beta: list[float], n: int) -> cirq.Circuit:
    qubits = cirq.LineQubit.range(n)
    circuit = cirq.Circuit(cirq.H.on_each(qubits))
    for cost_angle, mixer_angle in zip(gamma, beta, strict=True):
        for (u, v), coefficient in terms:
            circuit.append(cirq.ZZ(qubits[u], qubits[v]) ** (2 * cost_angle * coefficient / np.pi))
        circuit.append(cirq.rx(2 * mixer_angle).on_each(qubits))
    circuit.append(cirq.measure(*qubits, key="c"), strategy=cirq.InsertStrategy.NEW)
    return circuit


def time_qsim(circuit: cirq.Circuit, fused: int, terms: list[Term], exact_gain: float) -> float:
    """Seconds for one run, after checking that its shots come from the same state."""
    options = qsimcirq.QSimOptions(max_fused_gate_size=fused, cpu_threads=1)
    simulator = qsimcirq.QSimSimulator(options, seed=0)
    seconds, result = best_time(lambda: simulator.run(circuit, repetitions=SHOTS), repeats=1)
    spins = 1.0 - 2.0 * result.measurements["c"]
    gains = sum(coefficient * spins[:, list(on)].prod(axis=1) for on, coefficient in terms)
    if abs(np.mean(gains) - exact_gain) > 5 * np.std(gains) / np.sqrt(SHOTS):
        raise SystemExit(f"qsim's mean gain is {np.mean(gains)}, and risqc's {exact_gain}")
    return seconds


def time_risqc(*options: str, threads: int = 1, kernel: str = "") -> float:
    command = ["simulate", CHANNEL, "-p", str(DEPTH), "--shots", str(SHOTS), *options]
    environment = {**os.environ, "RISQC_SIMD": kernel}
    return best_time(lambda: risqc(*command, "--threads", str(threads), env=environment), 9)[0]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    report = risqc("simulate", CHANNEL, "-p", str(DEPTH))
    terms = read_terms(CHANNEL)
    circuit = cirq_circuit(terms, report["gamma"], report["beta"], report["problem"]["qubits"])
    gain = report["mean_cost"] - report["offset"]
    peers = {fused: time_qsim(circuit, fused, terms, gain) for fused in (2, 3, 4, 5)}
    state = np.ones(2**25)
    times = {f"qsimcirq {qsimcirq.__version__}, fusing {k} qubits": t for k, t in peers.items()} | {
        f"risqc ({report['kernel']})": time_risqc(),
        "risqc, single precision": time_risqc("--precision", "single"),
        "risqc, two threads": time_risqc(threads=2),
        "risqc, order 4": time_risqc("--order", "4"),
        "risqc (avx2)": time_risqc(kernel="avx2"),
        "risqc (portable)": time_risqc(kernel="portable"),
        "one bare pass over 2^24 amplitudes": best_time(lambda: np.negative(state, out=state), 9)[
            0
        ],
    }
    if qokit_c.sources():
        seconds, found = qokit_c.run(terms, 25, report["gamma"], report["beta"])
        if abs(found / gain - 1) > 1e-9:
            raise SystemExit(f"QOKit's gain is {found}, and risqc's {gain}")
        times["QOKit's C simulator, mean alone"] = seconds
    best_peer = min(peers.values())
    rows = [
        [name, f"{seconds:.3f}", f"{best_peer / seconds:.1f}"] for name, seconds in times.items()
    ]
    print(table(["Run", "Seconds", "Speed over the best qsim"], rows))


if __name__ == "__main__":
    main()
