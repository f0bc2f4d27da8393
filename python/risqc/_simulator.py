"""A simulator that takes its problem once."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._call import convert, warn
from ._errors import InputError
from ._options import takes_options_of
from ._results import Floats, labels_of, samples_of


class Simulator:
    """Simulates QAOA on one problem, at any number of angles.

    Angles are circuit angles, one ``gamma`` and one ``beta`` for each layer. For multi-angle QAOA
    each is a table with a row for each layer: ``gamma`` has a column for each term, in the order of
    `hamiltonian`, and ``beta`` for each qubit.

    Calls release the GIL. A method that only estimates says so in a warning, once for each depth. A
    simulator can be pickled, and so sent to another process. The copy reads no file.

    >>> import risqc
    >>> simulator = risqc.Simulator({(0, 1): 1.0})
    >>> round(simulator.expectation([0.7853982], [0.3926991]), 6)
    1.0
    """

    __module__ = "risqc"

    @takes_options_of("Simulator")
    def __init__(self, problem: Any, method: Any = None, **options: Any) -> None:
        """Takes a problem as `simulate` does."""
        self._native = _native.Simulator(
            *convert("Simulator", [problem], options | {"method": method})
        )
        warn(self._native.warnings, 3)

    @property
    def qubits(self) -> int:
        """The number of logical qubits."""
        return self._native.qubits

    @property
    def labels(self) -> list[Any] | None:
        """The user's name for each qubit, if they have names."""
        return self._native.labels and labels_of(self._native.labels)

    @property
    def offset(self) -> float:
        """The constant part of the cost."""
        return self._native.offset

    def expectation(self, gamma: ArrayLike, beta: ArrayLike) -> float:
        """The mean cost."""
        mean, notes = self._native.expectation(_any_angles(gamma, beta))
        warn(notes, 3)
        return mean

    def gradient(self, gamma: ArrayLike, beta: ArrayLike) -> tuple[Floats, Floats]:
        """The derivatives of the mean cost by gamma and by beta. They are exact if the mean is."""
        by_gamma, by_beta, notes = self._native.gradient(_any_angles(gamma, beta))
        warn(notes, 3)
        return (
            np.reshape(by_gamma, np.atleast_1d(gamma).shape),
            np.reshape(by_beta, np.atleast_1d(beta).shape),
        )

    def statevector(self, gamma: ArrayLike, beta: ArrayLike) -> NDArray[np.complex128]:
        """The amplitudes, with qubit 0 least significant."""
        return np.frombuffer(self._native.statevector(_any_angles(gamma, beta)), np.complex128)

    def sample(
        self, gamma: ArrayLike, beta: ArrayLike, shots: int = 4096, seed: int = 0
    ) -> NDArray[np.uint8]:
        """A row for each shot, with logical qubit u in column u."""
        counts = _whole("shots", shots), _whole("seed", seed)
        drawn, notes = self._native.sample(_any_angles(gamma, beta), *counts)
        warn(notes, 3)
        return samples_of(drawn)


def _any_angles(gamma: ArrayLike, beta: ArrayLike) -> _native.Angles:
    """One of each for every layer, or the two tables of multi-angle QAOA."""
    tables = [_table(gamma), _table(beta)]
    if tables[0] is None or tables[1] is None:
        return angles_of(gamma, beta)
    return _native.Angles.tables(tables[0], tables[1])


def _table(values: ArrayLike) -> tuple[list[int], list[float]] | None:
    try:
        array = np.asarray(values)
    except ValueError:
        return None
    is_table = array.ndim == 2 and array.dtype.kind in "iuf"
    return (list(array.shape), array.ravel().tolist()) if is_table else None


def angles_of(gamma: ArrayLike, beta: ArrayLike) -> _native.Angles:
    return _native.Angles(_per_layer(gamma), _per_layer(beta))


def _per_layer(values: ArrayLike) -> list[float]:
    try:
        array = np.atleast_1d(values)
        if array.ndim == 1 and array.dtype.kind in "iuf":
            angles: list[float] = array.tolist()
            return angles
    except ValueError:
        pass
    raise InputError(f"angles cannot be {values!r}\nhint: give a real number for each layer")


def _whole(name: str, value: Any) -> int:
    try:
        if 0 <= operator.index(value) < 2**64:
            return operator.index(value)
    except TypeError:
        pass
    raise InputError(f"{name} cannot be {value!r}\nhint: give a whole number from 0")
