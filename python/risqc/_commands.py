"""One function for each command. ``risqc COMMAND --help`` describes every keyword."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _options
from ._call import Call, is_text
from ._counts import counts_document
from ._options import File
from ._results import Channel, Decoded, Job, Program, Result, Simulation, Solution, Study

if TYPE_CHECKING:
    from typing_extensions import Unpack


def simulate(problem: Any, **options: Unpack[_options.Simulate]) -> Simulation:
    """Runs QAOA on this machine, and gives the best ``phases`` with the paper's ratios.

    ``problem`` is a channel of ports by elements, as an array or a selector such as
    ``"scene.mat:H(:,:,1).'"``. It may also be a cost to maximise: a Hamiltonian file, a dictionary
    of terms, or a ``SparsePauliOp``.

    The usual keywords are ``p=3``, ``shots=4096``, ``order=2``, ``dictionary="learned"``,
    ``direct``, ``angles="auto"``, ``method="auto"`` and ``seed=0``. ``device`` with ``noisy=True``
    shows what a chip would return, and ``plot=True`` draws the shots.
    """
    with Call("simulate") as call:
        call.problem(problem)
        return call.run(Simulation, options)


def compile(problem: Any, **options: Unpack[_options.Compile]) -> Program:
    """Compiles a problem for ``device``, and proves the circuit. The text is in ``qasm``.

    ``device`` is a name such as ``"ibm_kingston"`` or ``"line"``, a file, a Qiskit backend or
    coupling map, or a list of pairs. The other usual keywords are ``p=3``, ``gamma`` and ``beta``,
    ``optimize``, ``dialect`` and ``output``. The measured bits may be parities, so read them with
    `decode`.
    """
    with Call("compile") as call:
        call.problem(problem)
        keywords, path = _with_output(options, call.scratch("program.qasm"))
        program = call.run(Program, keywords)._read(path)
        if path == call.scratch("program.qasm"):
            program._forget_files()
        return program


def estimate(problem: Any, **options: Unpack[_options.Compile]) -> Result:
    """Compares routing on each ``device`` of a list. ``rows`` has one for each strategy on each."""
    with Call("estimate") as call:
        call.problem(problem)
        return call.run(Result, options)


def decode(program: Program | File, counts: Any, **options: Unpack[_options.Decode]) -> Decoded:
    """Turns a program's measurements into ``phases``.

    ``counts`` is a job or result of Qiskit, Braket or pyQuil, a dictionary of counts, an array with
    a row for each shot, or a file.
    """
    with Call("decode") as call:
        call.program(program)
        call.operand(
            counts if is_text(counts) else call.document("counts", counts_document(counts))
        )
        return call.run(Decoded, options)


def solve(problem: Any, **options: Unpack[_options.Solve]) -> Solution:
    """Finds ``phases`` by a classical ``solver``. ``certified`` says if they are proved best."""
    with Call("solve") as call:
        call.problem(problem)
        return call.run(Solution, options)


def hamiltonian(problem: Any, **options: Unpack[_options.Problem]) -> Result:
    """The cost as an ``offset`` and Z-``terms``. The result may be passed as a problem."""
    with Call("hamiltonian") as call:
        call.problem(problem)
        return call.run(Result, options)


def angles(**options: Unpack[_options.Angles]) -> Result:
    """Designs ``p`` layers of angles at unit variance, or evaluates ``gamma`` and ``beta``.

    The result may be passed as ``angles``.
    """
    with Call("angles") as call:
        return call.run(Result, options)


def dictionary(**options: Unpack[_options.Dictionary]) -> Result:
    """Designs a dictionary of ``M`` bits. The result may be passed as ``dictionary``."""
    with Call("dictionary") as call:
        return call.run(Result, options)


def channel(**options: Unpack[_options.Channel]) -> Channel:
    """Draws a channel of ``K`` ports by ``N`` elements from a ``model``. It is in ``matrix``."""
    with Call("channel") as call:
        keywords, path = _with_output(options, call.scratch("channel.npy"))
        drawn = call.run(Channel, keywords)
        if path.suffix != ".npy":
            path = call.scratch("channel.npy")
            call.run(Result, keywords | {"output": path})
        drawn.matrix = np.load(path)
        return drawn


def inspect(file: File) -> Result:
    """Lists the ``variables`` of a MAT, NumPy or text file, with selectors that read them."""
    with Call("inspect") as call:
        call.operand(file)
        return call.run(Result, {})


def devices(**options: Unpack[_options.Devices]) -> Result:
    """Lists the built-in ``devices``, or those of a ``provider``."""
    with Call("devices") as call:
        return call.run(Result, options)


def submit(program: Program | File, /, **options: Unpack[_options.Submit]) -> Job:
    """Runs a program through a ``provider``; with ``wait=True`` the result has its ``phases``.

    ``dry_run=True`` shows the cost. Away from a terminal, a paid job needs ``yes=True``. After any
    failure the same call is safe to repeat: it carries on with the job, and does not pay twice.
    """
    with Call("submit") as call:
        call.program(program)
        return call.run(Job, options)


def study(plan: File, **options: Unpack[_options.Study]) -> Study:
    """Runs a plan, or goes on with it, and writes its tables and report into ``output``."""
    with Call("study") as call:
        call.operand(plan)
        return call.run(Study, options)


def _with_output(options: Any, scratch: Path) -> tuple[dict[str, Any], Path]:
    """For a command whose product is a file: the caller's own file, or else a scratch one."""
    keywords = dict(options)
    path = Path(keywords.pop("o", None) or keywords.get("output") or scratch)
    return keywords | {"output": path}, path
