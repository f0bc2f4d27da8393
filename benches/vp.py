"""Times one V_p value beside the paper's Appendix A in NumPy, and the design of a pack."""

from __future__ import annotations

import argparse
from functools import partial

import numpy as np
from numpy.typing import NDArray

from common import best_time, risqc, table

Table = NDArray[np.complex128]


def walsh_hadamard(values: Table) -> Table:
    values = values.copy()
    for bit in range(len(values).bit_length() - 1):
        pairs = values.reshape(-1, 2, 1 << bit)
        pairs[:, 0], pairs[:, 1] = pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]
    return values


def appendix_a(gamma: list[float], beta: list[float]) -> float:
    """Pure order 2 at unit variance, where c^2 = 1/2. The iteration is exact after p sweeps."""
    depth = len(gamma)
    index = np.arange(4**depth)
    weights, phases = np.ones(len(index), complex), np.zeros(len(index), complex)
    for bits, sign in ((index % 2**depth, 1), (index >> depth, -1)):
        for layer in range(depth):
            flipped = bits >> layer & 1
            weights *= np.where(flipped, sign * 1j * np.sin(beta[layer]), np.cos(beta[layer]))
            phases += sign * gamma[layer] * (-1.0) ** np.bitwise_count(bits >> layer)
    kernel = walsh_hadamard(-(phases**2) / 2) / len(index)
    transformed = walsh_hadamard(weights)
    for _ in range(depth):
        transformed = walsh_hadamard(weights * np.exp(walsh_hadamard(kernel * transformed)))
    return float((0.5j * walsh_hadamard(phases) @ transformed**2).real / len(index))


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    pack = risqc("angles", "-p", "10")
    angles = [f"--{name}={','.join(map(str, pack[name]))}" for name in ("gamma", "beta")]
    theirs, value = best_time(lambda: appendix_a(pack["gamma"], pack["beta"]), 2)
    ours, report = best_time(lambda: risqc("angles", *angles, "--threads", "1"), 9)
    if abs(value - report["value"]) > 1e-10:
        raise SystemExit(f"NumPy gives {value}, and risqc {report['value']}")
    rows = [
        ["One value at p=10, Appendix A in NumPy", f"{theirs:.3f}"],
        ["One value at p=10, risqc", f"{ours:.4f} ({theirs / ours:.0f} times faster)"],
    ]
    for depth, variances in (("9", "0,1"), ("9", "1,2,5,3"), ("12", "0,1")):
        command = ["angles", "-p", depth, "--variances", variances, "--threads", "1"]
        seconds, _ = best_time(partial(risqc, *command), 1)
        rows.append([f"A pack to p={depth} from nothing, variances {variances}", f"{seconds:.2f}"])
    print(table(["Job", "Seconds"], rows))


if __name__ == "__main__":
    main()
