"""A cost as a table over all states, for the peers and referees that need one."""

from __future__ import annotations

import numpy as np

from common import Term


def cost_table(terms: list[Term], qubits: int) -> np.ndarray:
    """The Walsh-Hadamard transform of the coefficients."""
    costs = np.zeros(2**qubits)
    for on, coefficient in terms:
        costs[sum(1 << qubit for qubit in on)] = coefficient
    for qubit in range(qubits):
        low, high = costs.reshape(-1, 2, 1 << qubit).transpose(1, 0, 2)
        low += high
        high *= -2
        high += low
    return costs
