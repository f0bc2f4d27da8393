"""Converts what a user passes as an array, and refuses what is not one."""

from __future__ import annotations

import operator
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

T = TypeVar("T")


def numbers(value: Any) -> NDArray[np.complex128]:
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


def real(given: Any, what: str) -> NDArray[np.float64]:
    """Finite real numbers. An imaginary part may be no more than rounding error."""
    values = numbers(given)
    if not np.isfinite(values).all():
        raise InputError(f"{what} hold NaN or infinity")
    if values.size and abs(values.imag).max() > 1e-12 * abs(values).max():
        raise InputError(f"{what} are not real")
    return values.real


def with_real_weights(products: Iterable[tuple[T, Any]], what: str) -> list[tuple[T, float]]:
    listed = list(products)
    weights = real([weight for _, weight in listed], what).tolist()
    return [(factors, weight) for (factors, _), weight in zip(listed, weights, strict=True)]


def support_of(key: Any) -> list[int]:
    """The qubits of a term whose key is one qubit or several."""
    qubits = [operator.index(qubit) for qubit in (key if isinstance(key, Iterable) else [key])]
    if not all(0 <= qubit < 2**32 for qubit in qubits):
        raise ValueError(key)
    return qubits
