"""Times light cones on random cubic graphs at three layers, beside quimb given each cone alone.

Times are for one thread, and include the planning. quimb contracts a sample of the cones, and its
time is scaled to all of them. It needs the Python package installed.
"""

from __future__ import annotations

import argparse
import time
from functools import partial

import networkx as nx
import numpy as np
import quimb
import quimb.tensor

import risqc
from common import best_time, table

GAMMA, BETA = [0.4221, 0.7984, 0.9371], [0.6088, 0.4596, 0.2354]
SAMPLED_CONES = 60


def quimb_correlation(graph: nx.Graph, edge: tuple[int, int]) -> float:
    """The mean of ZZ on one edge, from the gates of its light cone and no others."""
    distance = nx.multi_source_dijkstra_path_length(graph, set(edge), len(GAMMA), lambda *_: 1)
    place = {node: at for at, node in enumerate(distance)}
    circuit = quimb.tensor.Circuit(len(place))
    for qubit in place.values():
        circuit.apply_gate("H", qubit)
    for layer, (gamma, beta) in enumerate(zip(GAMMA, BETA, strict=True)):
        near = [node for node in distance if distance[node] < len(GAMMA) - layer]
        for u, v, weight in graph.edges(near, data="weight"):
            circuit.apply_gate("RZZ", -gamma * weight, place[u], place[v])
        for node in near:
            circuit.apply_gate("RX", 2 * beta, place[node])
    zz = quimb.pauli("Z") & quimb.pauli("Z")
    return float(
        circuit.local_expectation(zz, [place[end] for end in edge], optimize="greedy").real
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, nargs="+", default=[1000, 10_000])
    rows = []
    for nodes in parser.parse_args().nodes:
        for weights in ("equal", "Gaussian"):
            graph, random = nx.random_regular_graph(3, nodes, seed=1), np.random.default_rng(1)
            for edge in graph.edges:
                graph.edges[edge]["weight"] = 1.0 if weights == "equal" else random.normal()
            simulator = risqc.Simulator(risqc.maxcut(graph), method="lightcone", threads=1)
            seconds, mean = best_time(partial(simulator.expectation, GAMMA, BETA), 3)
            gradient, _ = best_time(partial(simulator.gradient, GAMMA, BETA), 3)
            edges = list(graph.edges)
            sample = [edges[at] for at in random.choice(len(edges), SAMPLED_CONES, replace=False)]
            quimb_correlation(graph, sample[0])
            start = time.perf_counter()
            cuts = [
                graph.edges[e]["weight"] * (1 - quimb_correlation(graph, e)) / 2 for e in sample
            ]
            peer = (time.perf_counter() - start) * len(edges) / len(sample)
            estimate = f"{np.mean(cuts):.3f} ± {np.std(cuts) / np.sqrt(len(cuts)):.3f}"
            figures = [f"{seconds:.3f}", f"{gradient / seconds:.1f}", f"{peer / seconds:.0f}"]
            rows.append([nodes, weights, *figures, f"{mean / len(edges):.3f}", estimate])
    header = ["Nodes", "Weights", "Seconds", "Gradient, in means", "Speed over quimb"]
    print(table([*header, "Cut for each edge", "quimb's sample"], rows))


if __name__ == "__main__":
    main()
