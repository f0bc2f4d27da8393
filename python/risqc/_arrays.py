"""Checks that what stands for an array is one."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError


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


def real(values: NDArray[np.complex128], what: str) -> NDArray[np.float64]:
    if not np.isfinite(values).all():
        raise InputError(f"{what} hold NaN or infinity")
    if values.size and abs(values.imag).max() > 1e-12 * abs(values).max():
        raise InputError(f"{what} are not real")
    return values.real
