"""Turns a function's arguments into a command line, and runs that in this process.

So the package and the command share their options, defaults, checks and messages. Arrays and terms
are passed in memory. Small documents, such as a backend's calibration, go through a scratch folder.
"""

from __future__ import annotations

import json
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType
from typing import Any, TypeVar

import numpy as np

from . import _native
from ._devices import device_document
from ._errors import Error, InputError, RisqcWarning
from ._problems import source_of
from ._results import Program, Result

R = TypeVar("R", bound=Result)

MATRICES = ("direct", "incident", "precoder")
REPEATED = ("sbatch",)
# Keywords that other tools have.
HABITS = {
    "reps": "the number of layers is p",
    "backend": "pass it as device",
    "minimize": "risqc maximises, so negate the cost",
}


def is_text(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


class Call:
    """One command. It is a context, at whose end the scratch folder goes."""

    def __init__(self, *command: str) -> None:
        self._command = command
        self._operands: list[str] = []
        self._sources: dict[str, _native.Source] = {}
        self._scratch: tempfile.TemporaryDirectory[str] | None = None

    def __enter__(self) -> Call:
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        if self._scratch is not None:
            self._scratch.cleanup()

    def scratch(self, name: str) -> Path:
        if self._scratch is None:
            self._scratch = tempfile.TemporaryDirectory(prefix="risqc-", ignore_cleanup_errors=True)
        return Path(self._scratch.name, name.replace("/", "_").replace("\\", "_"))

    def document(self, name: str, contents: object) -> str:
        path = self.scratch(name)
        path.write_text(json.dumps(contents), encoding="utf-8")
        return str(path)

    def operand(self, text: str | os.PathLike[str]) -> None:
        if not is_text(text):
            raise InputError(
                f"{self._command[0]} takes a name where it got a {type(text).__name__}"
            )
        self._operands.append(os.fspath(text))

    def problem(self, problem: Any) -> None:
        if isinstance(problem, Result) and problem.to_dict().get("format") == "risqc-hamiltonian":
            problem = self.document("hamiltonian", problem.to_dict())
        self.operand(self._matrix("problem", problem))

    def program(self, program: Program | str | os.PathLike[str]) -> None:
        if isinstance(program, Program):
            program = program.save(self.scratch("program.qasm"))
        elif not is_text(program):
            raise InputError(
                f"this {type(program).__name__} is not a program\n"
                "hint: the first argument is the result of risqc.compile, or its file"
            )
        self.operand(program)

    def _matrix(self, key: str, value: Any) -> str:
        if is_text(value):
            return str(os.fspath(value))
        name = f"<{key}>"
        self._sources[name] = source_of(
            getattr(value, "matrix", value) if isinstance(value, Result) else value
        )
        return name

    def _device(self, device: Any, place: int = 0) -> str:
        if is_text(device):
            return str(os.fspath(device))
        name, contents = device_document(device)
        return self.document(
            f"{name}-{place + 1}" if self.scratch(name).exists() else name, contents
        )

    def _text(self, key: str, value: Any) -> str:
        if key in MATRICES:
            return self._matrix(key, value)
        if key == "device" and self._command == ("estimate",) and is_device_list(value):
            return ",".join(self._device(device, place) for place, device in enumerate(value))
        if key in ("device", "backend"):
            return self._device(value)
        if is_text(value):
            return str(os.fspath(value))
        if isinstance(value, Result | Mapping):
            return self.document(key, value.to_dict() if isinstance(value, Result) else dict(value))
        return ",".join(map(str, np.ravel(value).tolist()))

    def _flags(self, key: str, value: Any) -> list[str]:
        flag = f"-{key}" if len(key) == 1 else "--" + key.replace("_", "-")
        if isinstance(value, bool | np.bool_):
            return [flag] if value else []
        values = value if key in REPEATED and not is_text(value) else [value]
        return [f"{flag}={self._text(key, each)}" for each in values]

    def run(self, kind: type[R], options: Mapping[str, Any]) -> R:
        given = {key: value for key, value in options.items() if value is not None}
        if given.get("plot") is True:
            given["plot"] = self.scratch("figure.svg")
        flags = [flag for key, value in given.items() for flag in self._flags(key, value)]
        arguments = [*self._command, *flags, "--", *self._operands]
        try:
            report, text, notes = _native.call(
                arguments, self._sources, [sys.executable, "-m", "risqc"]
            )
        except Error as error:
            raise type(error)(in_pythons_words(self._tidy(str(error)))) from None
        for note in notes:
            warnings.warn(self._tidy(note), RisqcWarning, stacklevel=3)
        figure = Path(given["plot"]).read_text(encoding="utf-8") if given.get("plot") else None
        return kind(json.loads(self._tidy(report)), self._tidy_table(text), figure)

    def _tidy_table(self, text: str) -> str:
        """The same, for a table whose first column must keep its width."""
        folder = self._scratch.name + os.sep if self._scratch else "\0"
        cell = re.compile(rf"^{re.escape(folder)}(\S+)", re.MULTILINE)
        return self._tidy(cell.sub(lambda found: found[1].ljust(min(len(found[0]), 48)), text))

    def _tidy(self, text: str) -> str:
        """Leaves a scratch file only its name, also inside JSON."""
        if self._scratch is None:
            return text
        folder = self._scratch.name + os.sep
        return text.replace(json.dumps(folder)[1:-1], "").replace(folder, "")


def in_pythons_words(message: str) -> str:
    unknown = re.match(r"unexpected argument '--?([\w-]+)' found", message)
    if unknown is None:
        return message
    keyword = unknown[1].replace("-", "_")
    similar = re.search(r"similar argument exists: '--([\w-]+)'", message)
    guess = (
        f"did you mean {similar[1].replace('-', '_')}?"
        if similar
        else "help() lists the usual ones"
    )
    return f"the keyword {keyword!r} is unknown\nhint: {HABITS.get(keyword, guess)}"


def is_device_list(value: object) -> bool:
    """Whether a list holds devices, and not the pairs of one."""
    if not isinstance(value, list | tuple):
        return False
    if not value:
        raise InputError("no device is named")
    return is_text(value[0]) or not hasattr(value[0], "__len__") or np.ndim(value[0]) == 2
