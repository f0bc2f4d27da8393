"""What may stand for a problem: arrays, dictionaries of terms, and Qiskit's operators."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError, RisqcWarning
from ._native import Source

Terms = dict[tuple[int, ...], float]


def ising(couplings: ArrayLike, fields: ArrayLike | None = None, offset: float = 0.0) -> Terms:
    """The terms of ``offset + sum_i h_i Z_i + sum_{i<j} J_ij Z_i Z_j``, which risqc maximises.

    ``couplings`` is symmetric or triangular, with a zero diagonal; each pair counts once. A bare
    matrix is always taken for a channel, so a coupling matrix goes through this function.
    """
    matrix = _real(_numbers(couplings), "the couplings")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the couplings have shape {matrix.shape}, and must be square")
    if matrix.diagonal().any():
        raise InputError("the couplings have a diagonal\nhint: Z Z = 1, so put its sum in offset")
    upper, lower = np.triu(matrix), np.tril(matrix).T
    if upper.any() and lower.any() and abs(upper - lower).max() > 1e-9 * abs(matrix).max():
        raise InputError("the couplings are neither symmetric nor triangular")
    single = np.zeros(len(matrix)) if fields is None else _real(_numbers(fields), "the fields")
    if single.shape != (len(matrix),):
        raise InputError(f"the fields have shape {single.shape}, for {len(matrix)} spins")
    pairs = upper if upper.any() else lower
    terms: Terms = {(): float(offset)} | {(i,): float(h) for i, h in enumerate(single)}
    return terms | {(int(i), int(j)): float(pairs[i, j]) for i, j in np.argwhere(pairs)}


def maxcut(graph: Any) -> Terms:
    """The weight of the cut, for a NetworkX graph or for edges ``(i, j)`` or ``(i, j, weight)``.

    The nodes are the qubits, so they must be whole numbers from 0.
    """
    is_graph = hasattr(graph, "edges")
    terms: Terms = {(): 0.0} | {(node,): 0.0 for node in (graph if is_graph else [])}
    for a, b, *given in graph.edges(data="weight", default=1) if is_graph else graph:
        half = (float(given[0]) if given else 1.0) / 2 if a != b else 0.0
        terms[()] += half
        if half:
            terms[a, b] = terms.get((a, b), 0.0) - half
    return terms


def source_of(value: Any) -> Source:
    if hasattr(value, "edges"):
        raise InputError(
            "a graph is not a cost\nhint: for its maximum cut, pass risqc.maxcut(graph)"
        )
    if isinstance(value, Mapping):
        terms = [(_qubits(key), weight) for key, weight in value.items()]
        if len({len(key) for key in value if isinstance(key, str)}) > 1:
            raise InputError("the labels differ in length")
        if any(len(set(on)) < len(on) for on, _ in terms):
            note = "a term names a qubit twice, and Z Z = 1; for a QUBO, first put x = (1 - Z) / 2"
            warnings.warn(note, RisqcWarning, stacklevel=5)
        width = max((len(key) for key in value if isinstance(key, str)), default=0)
        return _cost(max([width, *(qubit + 1 for on, _ in terms for qubit in on)]), terms)
    if hasattr(value, "paulis") and hasattr(value, "coeffs"):
        if value.paulis.x.any():
            raise InputError("the operator has an X or a Y, and a cost has only Z and I")
        supports = (np.flatnonzero(row).tolist() for row in value.paulis.z)
        return _cost(value.num_qubits, zip(supports, value.coeffs, strict=True))
    array = _numbers(value)
    # As in a file: axes of length 1 are dropped, the last first, until two are left.
    while array.ndim > 2 and 1 in array.shape:
        array = array.squeeze(array.ndim - 1 - array.shape[::-1].index(1))
    if array.ndim > 2:
        raise InputError(
            f"the array has shape {array.shape}, and a channel is ports x elements\n"
            "hint: pick one matrix from it, as in A[0] or A[:, :, 0]"
        )
    rows, columns = np.atleast_2d(array).shape
    return Source.matrix(rows, columns, array.astype("<c16").tobytes(order="C"))


def _qubits(key: Any) -> list[int]:
    """A term's key: a qubit, some qubits, or a Qiskit label such as ``"ZIZ"``, qubit 0 last."""
    try:
        if isinstance(key, str) and set(key) <= set("IZ"):
            return [qubit for qubit, letter in enumerate(reversed(key)) if letter == "Z"]
        qubits = [operator.index(qubit) for qubit in (key if isinstance(key, Iterable) else [key])]
        if all(0 <= qubit < 2**32 for qubit in qubits):
            return qubits
    except TypeError:
        pass
    raise InputError(
        f"{key!r} names no term\nhint: a dictionary is a cost, with keys such as (0, 2) or 'ZIZ'; "
        "of a loaded file, pass one array"
    )


def _cost(qubits: int, terms: Iterable[tuple[list[int], Any]]) -> Source:
    listed = list(terms)
    weights = _real(_numbers([weight for _, weight in listed]), "the coefficients").tolist()
    return Source.terms(qubits, 0.0, [(on, w) for (on, _), w in zip(listed, weights, strict=True)])


def _numbers(value: Any) -> NDArray[np.complex128]:
    if np.ma.is_masked(value):
        raise InputError("the array has masked entries\nhint: fill them, or leave them out")
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if array.dtype.kind in "biufcO" and value is not None:
            return array.astype(np.complex128)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"this {type(value).__name__} is not an array of numbers\n"
        "hint: a problem of terms is a dictionary, such as {(0, 1): 0.5} or {'ZZ': 0.5}"
    )


def _real(values: NDArray[np.complex128], what: str) -> NDArray[np.float64]:
    if not np.isfinite(values).all():
        raise InputError(f"{what} hold NaN or infinity")
    if values.size and abs(values.imag).max() > 1e-12 * abs(values).max():
        raise InputError(f"{what} are not real")
    return values.real
