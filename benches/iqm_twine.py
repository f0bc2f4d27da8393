"""Routes the cost on stdin by iqm-qaoa's parity twine, for `compiler.py`."""

import json
import sys

from dimod import BinaryQuadraticModel
from iqm.qaoa.transpiler.ptn.ptn import ptn_router
from iqm.qaoa.transpiler.quantum_hardware import LineQPU


def main() -> None:
    terms, qubits, gamma, beta = json.load(sys.stdin)
    couplings = {tuple(on): coefficient for on, coefficient in terms}
    model = BinaryQuadraticModel(dict.fromkeys(range(qubits), 0.0), couplings, 0.0, "SPIN")
    circuit = ptn_router(model, LineQPU(qubits)).build_qiskit(beta, gamma)
    pairs = [step for step in circuit.data if len(step.qubits) == 2]
    print(json.dumps([len(pairs), circuit.depth(lambda step: len(step.qubits) == 2)]))


if __name__ == "__main__":
    main()
