"""Two-qubit gates, depth and time of `risqc compile` beside other compilers, on the same cost."""

from __future__ import annotations

import argparse
import json
import multiprocessing
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import HLSConfig
from qiskit.transpiler.passes.routing import commuting_2q_gate_routing as swaps

from common import DATA, Term, best_time, read_terms, risqc, table

BASIS = ["cz", "rz", "sx", "x"]
GAMMA, BETA = 0.7, 0.3

# Two-qubit gates and depth.
Size = tuple[int, int]


@dataclass
class Job:
    terms: list[Term]
    qubits: int
    depth: int
    device: str
    # The device's live couplers; None where all qubits are joined.
    edges: list[tuple[int, int]] | None

    def coupling(self) -> CouplingMap | None:
        return self.edges and CouplingMap([*self.edges, *((b, a) for a, b in self.edges)])

    def circuit(self) -> QuantumCircuit:
        paulis = [("Z" * len(on), list(on), coefficient) for on, coefficient in self.terms]
        cost = SparsePauliOp.from_sparse_list(paulis, self.qubits)
        circuit = QuantumCircuit(self.qubits)
        circuit.h(circuit.qubits)
        for _ in range(self.depth):
            circuit.append(PauliEvolutionGate(cost, GAMMA), circuit.qubits)
            circuit.rx(2 * BETA, circuit.qubits)
        circuit.measure_all()
        return circuit


def level_3(circuit: QuantumCircuit, job: Job, **options: object) -> Size:
    settings = {"basis_gates": BASIS, "optimization_level": 3, "seed_transpiler": 0}
    done = transpile(circuit, coupling_map=job.coupling(), **settings, **options)
    return done.count_ops()["cz"], done.depth(lambda step: step.name == "cz")


def qiskit(job: Job) -> Size | None:
    return level_3(job.circuit(), job)


def rustiq(job: Job) -> Size | None:
    plugin = ("rustiq", {"preserve_order": False, "upto_phase": True})
    return level_3(job.circuit(), job, hls_config=HLSConfig(PauliEvolution=[plugin]))


def swap_strategy(job: Job) -> Size | None:
    if job.device != "line" or any(len(on) != 2 for on, _ in job.terms):
        return None
    router = swaps.Commuting2qGateRouter(swaps.SwapStrategy.from_line(list(range(job.qubits))))
    routed = PassManager([swaps.FindCommutingPauliEvolutions(), router]).run(job.circuit())
    return level_3(routed, job, initial_layout=list(range(job.qubits)))


def tket(job: Job) -> Size | None:
    from pytket import Circuit, OpType, passes
    from pytket.architecture import Architecture

    circuit = Circuit(job.qubits)
    for qubit in range(job.qubits):
        circuit.H(qubit)
    for _ in range(job.depth):
        for on, coefficient in job.terms:
            circuit.add_gate(OpType.PhaseGadget, 2 * GAMMA * coefficient / 3.141592653589793, on)
        for qubit in range(job.qubits):
            circuit.Rx(2 * BETA / 3.141592653589793, qubit)
    rebase = passes.AutoRebase({OpType.CZ, OpType.Rz, OpType.SX, OpType.X})
    routing = [passes.DefaultMappingPass(Architecture(job.edges))] if job.edges else []
    steps = [passes.GreedyPauliSimp(), rebase, *routing, rebase, passes.RemoveRedundancies()]
    passes.SequencePass(steps, strict=False).apply(circuit)
    return circuit.n_2qb_gates(), circuit.depth_2q()


def iqm_qaoa(job: Job) -> Size | None:
    """It needs an older Qiskit, so it runs in the environment that IQM_PYTHON names."""
    python = os.environ.get("IQM_PYTHON")
    if not python or job.device != "line" or any(len(on) != 2 for on, _ in job.terms):
        return None
    request = json.dumps([job.terms, job.qubits, [GAMMA] * job.depth, [BETA] * job.depth])
    script = str(Path(__file__).with_name("iqm_twine.py"))
    gates, depth = json.loads(subprocess.check_output([python, script], input=request.encode()))
    return gates, depth


PEERS = {peer.__name__: peer for peer in (qiskit, swap_strategy, rustiq, tket, iqm_qaoa)}


def timed(peer: Callable[[Job], Size | None], job: Job) -> tuple[float, Size | None]:
    start = time.perf_counter()
    size = peer(job)
    return time.perf_counter() - start, size


def run_peer(name: str, job: Job, limit: float) -> str:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            seconds, size = pool.apply_async(timed, (PEERS[name], job)).get(limit)
        except multiprocessing.TimeoutError:
            return f"over {limit:.0f} s"
    return f"{size[0]} / {size[1]} ({seconds:.2f} s)" if size else "-"


def live_edges(device: str, qubits: int) -> list[tuple[int, int]] | None:
    if device == "all-to-all":
        return None
    with tempfile.TemporaryDirectory() as folder:
        sized = f"line:{qubits}" if device == "line" else device
        risqc("devices", "--device", sized, "-o", f"{folder}/device.json")
        couplers = json.loads(Path(folder, "device.json").read_text())["couplers"]
    return [tuple(c["qubits"]) for c in couplers if c.get("gate", {}).get("error", 0) < 0.5]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-N", type=int, default=12, choices=[5, 8, 12, 16, 24])
    parser.add_argument("-p", type=int, default=1)
    parser.add_argument("--order", default="2")
    parser.add_argument("--devices", default="all-to-all,line,grid:12x10,ibm_kingston")
    parser.add_argument("--peers", default=",".join(PEERS))
    parser.add_argument("--limit", type=float, default=200, help="seconds for each peer")
    options = parser.parse_args()
    os.environ["RAYON_NUM_THREADS"] = "1"

    problem = [str(DATA / f"channel-{options.N}x{options.N}.npy"), "--order", options.order]
    terms, peers, rows = read_terms(*problem), options.peers.split(","), []
    for device in options.devices.split(","):
        with tempfile.TemporaryDirectory() as folder:
            command = ["compile", *problem, "-p", str(options.p), "--device", device]
            command += ["--optimize", "gates", "--no-fractional", "-o", f"{folder}/out.qasm"]
            seconds, ours = best_time(partial(risqc, *command), 3)
        job = Job(terms, ours["qubits"], options.p, device, live_edges(device, ours["qubits"]))
        size = f"{ours['two_qubit_gates']} / {ours['two_qubit_depth']} ({seconds:.3f} s)"
        rows.append([f"`{device}`", size, *(run_peer(name, job, options.limit) for name in peers)])
    print(table(["Device", "risqc", *peers], rows))


if __name__ == "__main__":
    main()
