"""What the functions return."""

from __future__ import annotations

import copy
import html
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _circuits
from ._errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

ARRAYS = {"phases", "indices", "gamma", "beta", "variances"}


class Result:
    """A command's report. Each key of its JSON is an attribute, and ``to_dict()`` has them all.

    Phases, indices and angles are NumPy arrays. ``print`` shows the command's table, and a notebook
    shows the figure too, which ``figure`` holds as SVG if ``plot`` was given.
    """

    __module__ = "risqc"

    def __init__(self, keys: dict[str, Any], text: str = "", figure: str | None = None) -> None:
        self._keys = keys
        self._text = text
        self.figure = figure

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._keys:
            known = ", ".join(
                key for key in vars(self).get("_keys", ()) if name in key or key in name
            )
            raise AttributeError(f"this result has no {name!r}" + (known and f"; it has {known}"))
        value = self._keys[name]
        found = np.array(value) if name in ARRAYS and value is not None else _wrap(value)
        setattr(self, name, found)
        return found

    def __getitem__(self, name: str) -> Any:
        if name not in self._keys:
            raise KeyError(name)
        return getattr(self, name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._keys})

    def to_dict(self) -> dict[str, Any]:
        """The command's ``--json`` output."""
        return copy.deepcopy(self._keys)

    def __repr__(self) -> str:
        return self._text.rstrip() or f"Result({self._keys})"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>{self.figure or ''}"


def _wrap(value: Any) -> Any:
    if isinstance(value, list):
        return [_wrap(item) for item in value]
    return Result(value) if isinstance(value, dict) else value


class Setting(Result):
    """A result with one setting of the surface. A cost without a channel has only ``bits``."""

    phases: Floats
    indices: Integers
    bits: str
    offset: float
    warnings: list[str]


class Solution(Setting):
    """The classical answer."""

    solver: str
    cost: float
    power: float
    certified: bool
    upper_bound: float | None


class Decoded(Setting):
    """The best of some shots, and how they compare with the classical answer."""

    shots: int
    mean_cost: float
    mean_power: float
    best_power: float
    reference_cost: float
    reference_power: float
    r_m: float
    r_m_n: float
    r_b: float
    p_alpha: float


class Simulation(Decoded):
    """A simulation. What its method cannot give is ``None``."""

    method: str
    exact: bool
    c2: float
    gamma: Floats
    beta: Floats
    angle_source: str


class Job(Decoded):
    """A job. It has the attributes of its shots only once they have been fetched."""

    id: str
    status: str


class Channel(Result):
    """A random channel. It may be passed as a problem."""

    matrix: NDArray[np.complex128]
    c2: float
    effective_rank: float


class Study(Result):
    """A study. A notebook shows its report, and ``pandas.read_csv(study.results)`` has its rows."""

    runs: int
    failed: int
    results: str | None
    summary: str | None
    report: str | None

    def _repr_html_(self) -> str:
        if self.report is None or not Path(self.report).is_file():
            return super()._repr_html_()
        page = html.escape(Path(self.report).read_text(encoding="utf-8"))
        return f'<iframe srcdoc="{page}" style="width: 100%; height: 48em; border: 0"></iframe>'


class Program(Result):
    """A compiled program: its text in ``qasm``, with all that is needed to decode its counts."""

    __module__ = "risqc"

    qasm: str
    dialect: str
    strategy: str
    qubits: int
    two_qubit_gates: int
    two_qubit_depth: int
    swaps: int
    verified: bool
    gamma: Floats
    beta: Floats
    layout: list[int]
    success_probability: float | None
    _manifest: str

    def _read(self, path: Path) -> Program:
        self.qasm = path.read_text(encoding="utf-8")
        self._manifest = path.with_suffix(".manifest.json").read_text(encoding="utf-8")
        return self

    def _forget_files(self) -> None:
        self._keys |= {"program": None, "manifest": None}
        lines = self._text.splitlines(keepends=True)
        self._text = "".join(line for line in lines if not line.startswith("written"))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Writes the program, and its manifest beside it."""
        path = Path(path)
        path.with_suffix(".manifest.json").write_text(self._manifest, encoding="utf-8")
        path.write_text(self.qasm, encoding="utf-8")
        return path

    def to_qiskit(self) -> Any:
        """A ``QuantumCircuit`` on the device's qubits, with measurements. Do not transpile it."""
        if self.dialect not in ("ibm", "qasm3", "qasm2"):
            raise InputError(
                f"the program is in the {self.dialect} dialect\n"
                'hint: for Qiskit, compile for an IBM device or with dialect="qasm3"'
            )
        measured = json.loads(self._manifest)["measured"]
        return _circuits.to_qiskit(self.qasm, measured, self.layout, max(self.layout) + 1)

    def to_braket(self) -> Any:
        """An OpenQASM ``Program`` for ``device.run``."""
        if self.dialect != "braket":
            raise InputError(
                f"the program is in the {self.dialect} dialect\n"
                'hint: for Braket, compile for one of its devices or with dialect="braket"'
            )
        from braket.ir.openqasm import Program

        return Program(source=self.qasm)

    def decode(self, counts: Any, **options: Any) -> Decoded:
        """The same as ``risqc.decode(program, counts)``."""
        from ._commands import decode

        return decode(self, counts, **options)
