"""The keywords of each function, for type checkers and editors. A test holds them to the help."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

from ._results import Result

File = str | os.PathLike[str]


class General(TypedDict, total=False):
    seed: int | None
    threads: int | None


class Output(General, total=False):
    output: File | None


class Plot(Output, total=False):
    plot: File | bool | None


class Problem(Output, total=False):
    order: int | None
    dictionary: File | Result | None
    direct: File | ArrayLike | None
    incident: File | ArrayLike | None
    precoder: File | ArrayLike | None
    pair: str | None
    pair_with: str | None
    pair_layout: str | None


class Layers(TypedDict, total=False):
    p: int | None
    depth: int | None
    gamma: ArrayLike | None
    beta: ArrayLike | None


class Compile(Problem, Layers, Plot, total=False):
    angles: File | Result | None
    device: Any
    strategy: Literal["auto", "sabre", "swap-network", "parity"] | None
    optimize: Literal["gates", "depth", "fidelity"] | None
    dialect: Literal["ibm", "braket", "quil", "qasm3", "qasm2"] | None
    no_fractional: bool


class Simulate(Compile, total=False):
    method: (
        Literal["auto", "statevector", "mps", "pauli", "closed-form", "semiclassical", "vp"] | None
    )
    shots: int | None
    alpha: float | None
    bond: int | None
    weight: int | None
    cutoff: float | None
    memory: float | None
    noisy: bool
    idle: bool
    trajectories: int | None


class Solve(Problem, total=False):
    solver: str | None
    starts: int | None


class Decode(Output, total=False):
    alpha: float | None
    polish: bool


class Wait(Decode, total=False):
    wait: bool
    timeout: float | None


class Angles(Output, Layers, total=False):
    variances: ArrayLike | None
    starts: int | None


class Dictionary(Plot, total=False):
    M: int | None
    bits: int | None
    starts: int | None


class Channel(Output, total=False):
    model: Literal["rayleigh", "rician", "cascaded", "correlated"] | None
    N: int
    elements: int
    K: int | None
    ports: int | None
    kappa: float | None
    receive_angle: float | None
    transmit_angle: float | None
    antennas: int | None
    spacing: float | None
    dictionary: File | Result | None


class Devices(Output, total=False):
    provider: Literal["local", "ibm", "braket", "qcs"] | None
    account: str | None
    device: Any


class Submit(Wait, total=False):
    provider: Literal["local", "ibm", "braket", "qcs"] | None
    account: str | None
    backend: Any
    shots: int | None
    program: Literal["sampler", "executor"] | None
    max_seconds: int | None
    s3: str | None
    noisy: bool
    idle: bool
    yes: bool
    again: bool
    dry_run: bool


class Study(Output, total=False):
    size: str | None
    dry_run: bool
    memory: float | str | None
    executor: Literal["local", "slurm"] | None
    partition: str | None
    time: str | None
    tasks: int | None
    sbatch: str | Sequence[str] | None
