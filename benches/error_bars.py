"""Checks the error bar of the forecast's ideal gain against the state vector, past 25 qubits.

There the forecast of a whole circuit uses the semiclassical model, whose error bar has hand-set
shares for its bias.
"""

from __future__ import annotations

import itertools
import tempfile

from accuracy import gain
from common import risqc, table

DEVICE = ["--device", "ibm_kingston"]
# Elements, a dictionary and an order, for 27 or 28 qubits.
SURFACES = [("14", "qpsk", "2"), ("9", "8psk", "4")]
CIRCUITS = [["-p", "2"], ["-p", "4"], ["-p", "1", "--prune", "auto"]]
ENSEMBLES = ["rayleigh", "rician"]


def forecast_beside_exact(problem: list[str], circuit: list[str]) -> list[str]:
    forecast = risqc("compile", *problem, *circuit, *DEVICE)
    # Only the compiled circuit knows which terms were pruned.
    gates = DEVICE if "--prune" in circuit else []
    run = risqc("simulate", *problem, *circuit, *gates, "--method", "statevector", "--shots", "0")
    ideal, error, exact = forecast["ideal_gain"], forecast["ideal_gain_error"], gain(run)
    misses = f"{(ideal - exact) / error:+.1f}" if error else "exact"
    return [f"{ideal / exact:.3f} ± {error / exact:.3f}", misses]


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for (elements, dictionary, order), model in itertools.product(SURFACES, ENSEMBLES):
            path = f"{folder}/channel.npy"
            risqc("channel", "-N", elements, "--model", model, "-o", path)
            problem = [path, "--dictionary", dictionary, "--order", order]
            for circuit in CIRCUITS:
                found = forecast_beside_exact(problem, circuit)
                rows.append([order, model, f"`{' '.join(circuit)}`", *found])
    print(table(["Order", "Ensemble", "Circuit", "Forecast over exact", "Error bars"], rows))


if __name__ == "__main__":
    main()
