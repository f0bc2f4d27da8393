"""Stacks, the joint precoder beside plain alternation in NumPy, and reading large files."""

from __future__ import annotations

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.io
from numpy.typing import NDArray

from common import BINARY, risqc, table

Matrix = NDArray[np.complex128]

RANDOM = np.random.default_rng(0)
LOSSY = "0.95@0,0.7@75,0.8@280,0.55@170"


def gaussian(*shape: int) -> Matrix:
    return RANDOM.normal(size=shape) + 1j * RANDOM.normal(size=shape)


def usage(*arguments: str) -> list[str]:
    """The CPU seconds and the peak megabytes of one command on one thread."""
    # A forked child would count this process's memory too, so `time` starts it.
    line = ["time", "--format=%U %S %M", BINARY, *arguments, "--threads=1"]
    done = subprocess.run(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
    user, system, kilobytes = map(float, done.stderr.split()[-3:])
    return [f"{user + system:.2f}", f"{kilobytes / 1000:.0f}"]


def stacks() -> str:
    rows = []
    for draws in (100, 1000):
        scipy.io.savemat("stack.mat", {"H": gaussian(4, 100, draws)}, do_compression=True)
        for name, states in (("2bit", "0,90,180,270"), ("four lossy", LOSSY)):
            line = ["solve", "stack.mat:H(:,:,{i+1})", f"--states={states}", "--output=all.npy"]
            rows.append([draws, name, *usage(*line)])
    return table(["Draws of 4 x 100", "States", "CPU seconds", "MB"], rows)


def alternated(hop: Matrix, incident: Matrix, starts: int) -> float:
    """The best of many runs that take the best beam, and then round each element's best phase."""
    z = 1j ** RANDOM.integers(4, size=(starts, 1, hop.shape[1]))
    for _ in range(40):
        left, values, right = np.linalg.svd(hop * z @ incident)
        paths = (left[:, :, 0].conj() @ hop) * (right[:, 0].conj() @ incident.T)
        z = 1j ** np.round(-np.angle(paths) / (np.pi / 2))[:, None]
    return float(values[:, 0].max() ** 2)


def beams() -> str:
    rows = []
    for ports, elements, antennas in ((1, 64, 8), (4, 16, 6), (4, 100, 8), (8, 400, 16)):
        shares = []
        for _ in range(5):
            hop, incident = gaussian(ports, elements), gaussian(elements, antennas)
            np.savez("link.npz", hop=hop, incident=incident)
            line = ["link.npz:hop", "--incident=link.npz:incident", "--precoder=joint"]
            power = risqc("solve", *line, "--dictionary=2bit")["power"]
            shares.append(power / alternated(hop, incident, 256))
        seconds = usage("solve", *line, "--dictionary=2bit")[0]
        size = f"{ports} x {elements} x {antennas}"
        rows.append([size, seconds, f"{min(shares):.4f} to {max(shares):.4f}"])
    return table(["Ports x elements x antennas", "CPU seconds", "Power over NumPy's"], rows)


def graphs() -> str:
    rows = []
    for edges in (100_000, 1_000_000):
        np.savetxt("graph.txt", RANDOM.integers(edges // 5, size=(edges, 2)), fmt="%d")
        rows.append([edges, *usage("hamiltonian", "graph.txt", "--as=maxcut")])
    return table(["Edges read", "CPU seconds", "MB"], rows)


def compressed_stacks() -> str:
    rows = []
    draws = gaussian(10_000, 4, 8)
    for name, save in (("plain", np.savez), ("compressed", np.savez_compressed)):
        save("stack.npz", H=draws)
        rows.append([name, *usage("solve", "stack.npz:[{i}]", "--dictionary=1bit")])
    return table(["10,000 draws of 4 x 8", "CPU seconds", "MB"], rows)


def shots() -> str:
    Path("ring.txt").write_text("".join(f"{node} {(node + 1) % 12}\n" for node in range(12)))
    risqc("compile", "ring.txt", "--as=maxcut", "-p1", "--device=ibm_kingston", "-oring.qasm")
    outcomes = [f"{outcome:012b}" for outcome in range(4096)]
    drawn, rows = RANDOM.integers(4096, size=10_000_000), []
    for name, spelled, between, around in (
        ("Lines", outcomes, "\n", "{}"),
        ("JSON strings", [f'"{bits}"' for bits in outcomes], ", ", "[{}]"),
        ("JSON rows", [f"[{', '.join(bits)}]" for bits in outcomes], ", ", "[{}]"),
    ):
        Path("shots").write_text(around.format(between.join(np.array(spelled, object)[drawn])))
        rows.append([name, *usage("decode", "ring.qasm", "shots")])
    return table(["Ten million shots of 12 qubits", "CPU seconds", "MB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(Path(folder))
        for part in (stacks, compressed_stacks, beams, graphs, shots):
            print(part(), end="\n\n", flush=True)
