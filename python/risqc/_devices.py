"""Converts devices: a Qiskit backend, target or coupling map, a Braket device, or pairs."""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping
from typing import Any

from ._errors import InputError

ENTANGLERS = ("cz", "ecr", "cx", "iswap", "rzz")


def device_document(device: Any) -> tuple[str, object]:
    """A name, and the JSON of a device file."""
    # A Qiskit target is a mapping too.
    if isinstance(device, Mapping) and not hasattr(device, "operation_names"):
        return "device", dict(device)
    if hasattr(getattr(device, "properties", None), "paradigm"):
        if not hasattr(device.properties.paradigm, "nativeGateSet"):
            raise InputError(
                f"{device.name} has no native gates\n"
                'hint: for a simulator, use device="all-to-all" and dialect="braket"'
            )
        return str(device.name), device.properties.json()
    target = getattr(device, "target", device)
    if hasattr(target, "operation_names"):
        name = str(getattr(device, "name", "target"))
        return name, _from_target(name, target)
    try:
        pairs = (
            device.get_edges() if hasattr(device, "get_edges") else getattr(device, "edges", device)
        )
        return "coupling_map", [[operator.index(a), operator.index(b)] for a, b in pairs]
    except (TypeError, ValueError):
        raise InputError(
            f"this {type(device).__name__} is not a device\n"
            "hint: give a name, a file, a backend, or a graph or pairs of whole numbers"
        ) from None


def _from_target(name: str, target: Any) -> dict[str, object]:
    gates = list(target.operation_names)
    entangler = next((gate for gate in ENTANGLERS if gate in gates), None)
    if entangler is None or None in target[entangler]:
        raise InputError(
            f"{name} lists no couplers with any of {', '.join(ENTANGLERS)}\n"
            'hint: for a simulator, use device="all-to-all"'
        )

    # A gate that only some qubits have cannot be used wherever the router goes.
    if "sx" in gates and "rx" in gates and None not in target["rx"]:
        everywhere = all((index,) in target["rx"] for index in range(target.num_qubits))
        gates = [gate for gate in gates if gate != "rx" or everywhere]

    def quality(gate: str, qubits: tuple[int, ...]) -> dict[str, float | None]:
        """The error and duration of an operation. One that these qubits lack has error 1."""
        if gate not in gates or None in target[gate]:
            return {}
        if qubits not in target[gate]:
            return {"error": 1.0}
        known = target[gate][qubits]
        return {} if known is None else {"error": known.error, "seconds": known.duration}

    def qubit(index: int) -> dict[str, object]:
        known = (target.qubit_properties or {index: None})[index]
        times = {key: getattr(known, key, None) for key in ("t1", "t2")}
        pulse = "sx" if "sx" in gates else "rx"
        return {
            "id": index,
            "gate": quality(pulse, (index,)),
            "readout": quality("measure", (index,)),
        } | times

    def coupler(pair: tuple[int, int]) -> dict[str, object]:
        directed = pair[::-1] not in target[entangler]
        found: dict[str, object] = {
            "qubits": pair,
            "directed": directed,
            "gate": quality(entangler, pair),
        }
        if "rzz" in gates:
            # The compiler takes a coupler without a direction either way.
            ways = [quality("rzz", way) for way in ([pair] if directed else [pair, pair[::-1]])]
            found["rzz"] = max(ways, key=lambda way: way.get("error") or 0)
        return found

    pairs = target[entangler]
    return {
        "format": "risqc-device",
        "version": 1,
        "name": name,
        "dialect": "ibm"
        if {"rz", "sx", "x"} <= set(gates) and entangler in ENTANGLERS[:3]
        else "qasm3",
        "gates": gates,
        "keep_gates": True,
        "clock": _clock(target),
        "qubits": [qubit(index) for index in range(target.num_qubits)],
        "couplers": [
            coupler(pair) for pair in pairs if pair < pair[::-1] or pair[::-1] not in pairs
        ],
    }


def _clock(target: Any) -> dict[str, float] | None:
    if not target.dt or "delay" not in target.operation_names:
        return None
    step = math.lcm(target.granularity, target.pulse_alignment)
    return {"dt": target.dt, "step": step, "shortest": target.min_length}
