"""A compiled program as a Qiskit circuit. Programs are flat, so no parser is needed."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

QUBIT = r"(?:\$|q\[)(\d+)\]?"
GATE = re.compile(rf"^(\w+)(?:\((.*)\))? {QUBIT}(?:, {QUBIT})?;$", re.MULTILINE)
DECLARATIONS = ("qreg",)


def to_qiskit(text: str, measured: Sequence[int], layout: Sequence[int], width: int) -> Any:
    """`measured` is the program's name for the qubit of each bit, and `layout` the device's."""
    from qiskit import QuantumCircuit

    place = dict(zip(measured, layout, strict=True))
    circuit = QuantumCircuit(width, len(layout))
    for name, angles, *qubits in GATE.findall(text):
        if name not in DECLARATIONS:
            parameters = [float(angle) for angle in angles.split(",") if angle]
            getattr(circuit, name)(*parameters, *(place[int(qubit)] for qubit in qubits if qubit))
    circuit.measure(layout, circuit.clbits)
    return circuit
