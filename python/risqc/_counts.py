"""What may stand for counts: the result objects of Qiskit, Braket and pyQuil, and plain data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._errors import InputError


def counts_document(result: Any) -> object:
    """The JSON of a counts file. Bits keep the order that their SDK gave them."""
    if isinstance(result, Mapping):
        # A whole number has bit 0 lowest, as Qiskit's do.
        return {
            hex(key) if isinstance(key, int | np.integer) else str(key): np.asarray(value).tolist()
            for key, value in result.items()
        }
    if isinstance(result, np.ndarray) and result.dtype == bool:
        raise InputError(
            "an array of truth values may have its bits in either order\n"
            "hint: pass Qiskit's BitArray itself, or an array of 0 and 1 whose column i is bit i"
        )
    if isinstance(result, np.ndarray | list | tuple):
        return np.asarray(result).tolist()
    # Braket's task result.
    if hasattr(result, "measured_qubits"):
        qubits = [int(qubit) for qubit in result.measured_qubits]
        return {"measuredQubits": qubits, "measurements": np.asarray(result.measurements).tolist()}
    # Qiskit's result for one circuit, and its bit array.
    if hasattr(result, "join_data"):
        return counts_document(result.join_data())
    if hasattr(result, "to_bool_array"):
        return (
            result.to_bool_array(order="little").reshape(-1, result.num_bits).astype(int).tolist()
        )
    if type(result).__name__ == "DataBin":
        return counts_document(_only(list(result.values())))
    # A backend's result, whose strings have bit 0 last whatever the program's dialect.
    if hasattr(result, "get_counts"):
        counts = _only(result.get_counts())
        return {hex(int(bits.replace(" ", ""), 2)): int(count) for bits, count in counts.items()}
    if hasattr(result, "get_register_map"):
        return counts_document(result.get_register_map()["ro"])
    # A job or a task, which this waits for.
    if callable(getattr(result, "result", None)):
        return counts_document(result.result())
    # Qiskit's result for a whole job.
    if hasattr(result, "metadata") and hasattr(result, "__len__"):
        return counts_document(_only(list(result)))
    raise InputError(
        f"this {type(result).__name__} holds no counts\n"
        "hint: give a file, a dictionary of counts, an array of shots, or an SDK's job or result"
    )


def _only(results: Any) -> Any:
    if not isinstance(results, list):
        return results
    if len(results) != 1:
        raise InputError(
            f"the result holds {len(results)} circuits\nhint: pass that of this program alone"
        )
    return results[0]
