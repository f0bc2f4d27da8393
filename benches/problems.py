"""Seeded costs of many kinds, written as files. Each function returns a command's operands."""

from __future__ import annotations

import itertools
import json
from collections.abc import Sequence
from pathlib import Path

import networkx as nx
import numpy as np

from common import Term, risqc


def ising(path: Path, qubits: int, terms: Sequence[Term]) -> list[str]:
    listed = [{"qubits": [int(qubit) for qubit in on], "coefficient": c} for on, c in terms]
    cost = {"format": "risqc-hamiltonian", "version": 1, "qubits": qubits, "offset": 0}
    path.write_text(json.dumps({**cost, "terms": listed}))
    return [str(path)]


def maxcut(path: Path, graph: nx.Graph, seed: int | None = None) -> list[str]:
    """With a seed the weights are Gaussian, and without one they are 1."""
    graph, random = nx.convert_node_labels_to_integers(graph), np.random.default_rng(seed)
    terms = [((u, v), -0.5 if seed is None else random.normal()) for u, v in graph.edges]
    return ising(path, len(graph), terms)


def random_terms(
    path: Path, qubits: int, count: int, orders: Sequence[int], seed: int
) -> list[str]:
    """Gaussian terms of these orders in turn, on random qubits."""
    random = np.random.default_rng(seed)
    sizes = itertools.islice(itertools.cycle(orders), count)
    terms = [(tuple(random.choice(qubits, size, replace=False)), random.normal()) for size in sizes]
    return ising(path, qubits, terms)


def channel(path: Path, elements: int, model: str, seed: int, options: str) -> list[str]:
    file = str(path.with_suffix(".npy"))
    risqc("channel", "--model", model, "-N", str(elements), "--seed", str(seed), "-o", file)
    return [file, *options.split()]
