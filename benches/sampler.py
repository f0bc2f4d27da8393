"""Sets the shots of classical spins beside the state vector's, and times them past its reach.

Both draw the same number of shots at the same angles. The tail is the share of shots above the cost
that a tenth, a hundredth and a thousandth of the exact shots pass.
"""

from __future__ import annotations

import argparse
import tempfile

import numpy as np
from numpy.typing import NDArray

from accuracy import Report, gain, timed_simulation
from common import DATA, read_terms, risqc, table

TAILS = [0.1, 0.01, 0.001]
SPINS = ["--method=semiclassical", "--sampler=semiclassical"]
# Elements, ports, dictionary and ensemble.
SURFACES = [
    (4, 4, "learned", "rayleigh"),
    (5, 5, "learned", "rayleigh"),
    (5, 5, "learned", "rician"),
    (12, 12, "qpsk", "rayleigh"),
    (12, 2, "qpsk", "rayleigh"),
]


def draw(problem: list[str], *options: str) -> tuple[Report, NDArray[np.float64]]:
    """A simulation's report, and the gain of each shot."""
    with tempfile.TemporaryDirectory() as folder:
        report = risqc("simulate", *problem, *options, "--samples", f"{folder}/shots.npy")
        spins = 1.0 - 2.0 * np.load(f"{folder}/shots.npy")
    terms = [weight * spins[:, list(on)].prod(axis=1) for on, weight in read_terms(*problem)]
    return report, np.sum(terms, axis=0)


def compare(problem: list[str], depth: int, shots: int) -> list[float]:
    """The sampler's gain, spread, tails and `p_alpha`, each over the state vector's."""
    exact, theirs = draw(problem, f"-p{depth}", f"--shots={shots}")
    angles = [f"--{name}={','.join(map(str, exact[name]))}" for name in ("gamma", "beta")]
    model, ours = draw(problem, f"--shots={shots}", *angles, *SPINS)
    # Equal costs may differ in their last digits, and many shots can have the best one.
    levels = np.quantile(theirs, [1 - tail for tail in TAILS]) * (1 - 1e-9)
    tails = [float(np.mean(ours >= level) / np.mean(theirs >= level)) for level in levels]
    moments = [float(ours.mean() / theirs.mean()), float(ours.std() / theirs.std())]
    return [*moments, *tails, model["p_alpha"] / exact["p_alpha"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-p", dest="depths", type=int, nargs="+", default=[1, 3, 5, 8])
    parser.add_argument("--shots", type=int, default=32768)
    arguments = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for elements, ports, dictionary, ensemble in SURFACES:
            path = f"{folder}/a.npy"
            risqc("channel", f"-N{elements}", f"-K{ports}", "--model", ensemble, "-o", path)
            for depth in arguments.depths:
                ratios = compare([path, "--dictionary", dictionary], depth, arguments.shots)
                surface = f"{ports} x {elements}, {dictionary}, {ensemble}"
                rows.append([surface, depth, *(f"{ratio:.2f}" for ratio in ratios)])
    print(
        table(
            ["Surface", "p", "Gain", "Spread", *(f"Top {tail}" for tail in TAILS), "p_alpha"], rows
        )
    )

    seconds, report = timed_simulation(str(DATA / "channel-16x16.npy"), "-p", "5")
    share = (report["sampled_cost"] - report["offset"]) / gain(report)
    print(f"\n80 qubits, p = 5: the shots have {share:.3f} of the mean's gain, in {seconds:.1f} s")


if __name__ == "__main__":
    main()
