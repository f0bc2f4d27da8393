"""Checks the forecast against noisy runs that share no model with it, and measures pruning."""

from __future__ import annotations

import argparse
import itertools
import tempfile

from accuracy import DICTIONARY, gain
from common import DATA, risqc, table

KINGSTON = ["--device", "ibm_kingston"]
CIRCUITS = [["-p", "1"], ["-p", "3"], ["-p", "3", "--prune", "auto"]]
CHIPS = ["ibm_kingston", "ibm_boston", "ibm_miami", "rigetti_cepheus_1_108q"]
ENSEMBLES = ["rayleigh", "rician", "correlated"]


def beside_trajectories(channel: str, circuit: list[str], count: int) -> list[object]:
    """`r_m_n` by the forecast, and by a state vector that takes every noisy native gate."""
    forecast = risqc("compile", channel, *circuit, *KINGSTON)["predicted_gain"]
    noise = ["--noisy", "--idle", "--method", "statevector", "--trajectories", str(count)]
    run = risqc("simulate", channel, *circuit, *KINGSTON, *noise, "--shots", str(16 * count))
    unit = gain(run) / run["r_m_n"]
    measured = f"{run['r_m_n']:.3f} ± {run['r_m_n_error']:.3f}"
    return [" ".join(circuit), f"{forecast / unit:.3f}", measured]


def returned_on_kingston(size: int) -> list[object]:
    """`r_m_n` under the chip's noise, by methods that had no part in choosing the circuit."""
    channel = [str(DATA / f"channel-{size}x{size}.npy"), *DICTIONARY]
    cells: list[object] = [5 * size]
    cells.append(f"{risqc('simulate', *channel, '-p', '1', '--shots', '0')['r_m_n']:.3f}")
    for circuit, method in [
        (["-p", "1", "--strategy", "parity"], "lightcone"),
        (CIRCUITS[0], "lightcone"),
        (CIRCUITS[-1], "lattice"),
    ]:
        command = [*channel, *circuit, *KINGSTON]
        run = risqc("simulate", *command, "--noisy", "--idle", "--method", method)
        forecast = risqc("compile", *command)["predicted_gain"] * run["r_m_n"] / gain(run)
        measured = f"{run['r_m_n']:.3f} ± {run['r_m_n_error']:.3f}"
        cells.append(f"{measured} [{forecast:.3f}] ({run['two_qubit_gates']})")
    return cells


def pruned_over_whole(channel: str, chip: str) -> float:
    whole, pruned = (
        risqc("compile", channel, *circuit, "--device", chip)["predicted_gain"]
        for circuit in (["-p", "1", "--strategy", "swap-network"], CIRCUITS[-1])
    )
    return float(pruned / whole)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trajectories", type=int, default=256)
    trajectories = parser.parse_args().trajectories
    header = ["Qubits", "No noise", "Parity", "One layer", "Pruned"]
    rows = [returned_on_kingston(size) for size in (5, 12, 16, 24)]
    print(table(header, rows), end="\n\n", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        small = f"{folder}/small.npy"
        risqc("channel", "-N", "4", "-o", small)
        rows = [beside_trajectories(small, circuit, trajectories) for circuit in CIRCUITS]
        print(table(["20 qubits", "Forecast", "Trajectories"], rows), end="\n\n", flush=True)
        for seed, ensemble in enumerate(ENSEMBLES, 1):
            path = f"{folder}/{ensemble}.npy"
            risqc("channel", "-N", "12", "--model", ensemble, "--seed", str(seed), "-o", path)
        ratios = {
            (chip, ensemble): pruned_over_whole(f"{folder}/{ensemble}.npy", chip)
            for chip, ensemble in itertools.product(CHIPS, ENSEMBLES)
        }
    rows = [[chip, *(f"{ratios[chip, ensemble]:.1f}" for ensemble in ENSEMBLES)] for chip in CHIPS]
    print(table(["60 qubits: pruned over a swap network", *ENSEMBLES], rows))


if __name__ == "__main__":
    main()
