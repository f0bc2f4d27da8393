"""Runs the C simulator of QOKit (JPMorgan Chase, Apache-2.0), its fastest on a CPU.

The package pins its own NumPy, Qiskit and CUDA bindings, so install it with
`pip install --no-deps qokit`. Only its C sources are used, built here for this processor.
"""

from __future__ import annotations

import ctypes
import importlib.util
import re
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from common import Term
from dense import cost_table


def sources() -> list[Path]:
    """Empty if QOKit is not installed."""
    found = importlib.util.find_spec("qokit")
    if found is None or found.origin is None:
        return []
    return sorted(Path(found.origin).parent.glob("fur/c/csim/src/*.c"))


def declarations(files: list[Path]) -> dict[str, str]:
    """The wheel has no headers, so each is made from the definitions in its source."""

    def header(file: Path) -> str:
        heads = re.findall(r"^void [^{]*\)", file.read_text(), re.MULTILINE)
        return "#include <stddef.h>\n" + "".join(f"{head};\n" for head in heads)

    return {f"{file.stem}.h": header(file) for file in files}


def run(
    terms: list[Term], qubits: int, gamma: list[float], beta: list[float]
) -> tuple[float, float]:
    """CPU seconds and the gain. The table of costs is not timed, and there are no shots."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in declarations(sources()).items():
            Path(folder, name).write_text(text)
        flags = ["-O3", "-march=native", "-ffast-math", "-shared", "-fPIC", f"-I{folder}"]
        subprocess.run(["cc", *flags, *sources(), "-lm", "-o", f"{folder}/csim.so"], check=True)
        library = ctypes.CDLL(f"{folder}/csim.so")
    costs = cost_table(terms, qubits)
    start = time.process_time()
    real, imaginary = np.full(costs.size, costs.size**-0.5), np.zeros(costs.size)
    # Its cost layer is exp(-i gamma C / 2).
    arrays = [real, imaginary, 2 * np.array(gamma), np.array(beta), costs]
    library.apply_qaoa_furx(
        *(ctypes.c_void_p(array.ctypes.data) for array in arrays),
        ctypes.c_uint(qubits),
        ctypes.c_size_t(costs.size),
        ctypes.c_size_t(len(gamma)),
    )
    gain = float((real**2 + imaginary**2) @ costs)
    return time.process_time() - start, gain
