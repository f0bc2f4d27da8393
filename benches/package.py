"""Times a 25-qubit simulation through the installed Python package, beside the command."""

from __future__ import annotations

import argparse

import numpy as np

import risqc as package
from common import DATA, best_time, risqc, table


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    path = DATA / "channel-5x5.npy"
    channel = np.load(path)
    command, theirs = best_time(lambda: risqc("simulate", str(path), "--threads", "1"), 15)
    call, ours = best_time(lambda: package.simulate(channel, threads=1), 15)
    if (ours.mean_cost, ours.phases.tolist()) != (theirs["mean_cost"], theirs["phases"]):
        raise SystemExit("the package and the command disagree")
    rows = [
        ["The command", f"{command:.3f}"],
        ["A call", f"{call:.3f} ({call / command - 1:+.1%})"],
    ]
    print(table(["Run", "Seconds"], rows))


if __name__ == "__main__":
    main()
