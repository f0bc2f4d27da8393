"""The package's signatures: those of each release, the command's options, the stubs and the page.

Run with ``RISQC_UPDATE=1`` to write the stubs and the page afresh from the installed package.
"""

import functools
import inspect
import json
import keyword
import os
import re
import subprocess
import sys

import pytest

import risqc
from harness import ROOT
from risqc import _options

COMMANDS = [name for name in risqc.__all__ if hasattr(getattr(risqc, name), "_command")]
JOBS = [f"jobs.{name}" for name in risqc.jobs.__all__]

HEADER = """# Generated from the options that the Rust source declares; see docs/contributing.md.
import os
from collections.abc import Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from ._program import Program
from ._results import Channel, Decoded, Job, Loop, Result, Simulation, Solution, Study
"""


def find(name):
    return functools.reduce(getattr, name.split("."), risqc)


@pytest.mark.parametrize("release", (ROOT / "tests/interface").iterdir(), ids=lambda p: p.name)
def test_released_names_and_keywords_are_still_there(release):
    for name, keywords in json.loads((release / "python.json").read_text()).items():
        found = find(name)
        assert not keywords or set(keywords) <= set(inspect.signature(found).parameters), name


@pytest.mark.parametrize("name", COMMANDS + JOBS)
def test_the_keywords_are_the_commands_options(name):
    line = [os.environ["RISQC_BIN"], *name.split("."), "-h"]
    options = re.findall(
        r"^ {2,6}(?:-\w, )?--([\w-]+)", subprocess.check_output(line, text=True), re.M
    )
    keywords = {option.replace("-", "_") for option in options} - {"help", "json"}
    keywords = {key + "_" * keyword.iskeyword(key) for key in keywords}
    assert keywords <= set(inspect.signature(find(name)).parameters)
    assert all(keyword in find(name).__doc__ for keyword in keywords)


def stub(name, function):
    text = inspect.getdoc(function).replace("\\", "\\\\").replace('"\n', '" \n')
    body = "\n".join(f"    {line}".rstrip() for line in f'"""{text}\n"""'.splitlines())
    return f"def {name}{inspect.signature(function)}:\n{body}\n"


def tidied(text, path):
    for step in (["check", "--fix-only", "--select=I,F401"], ["format"]):
        line = [sys.executable, "-m", "ruff", *step, "--quiet", f"--stdin-filename={path}"]
        text = subprocess.check_output(line, input=text, text=True, cwd=ROOT)
    return text


def stubs():
    alias = "\nFile = str | os.PathLike[str]\n\n"
    simulator = stub("__init__", risqc.Simulator.__init__).replace("\n    ", "\n        ")
    own = (
        "from . import _simulator\nfrom . import jobs as jobs\n"
        "from ._costs import ising, maxcut, qubo\n"
        "from ._errors import Error, InputError, RisqcWarning\n"
        "from ._native import __version__\n"
        f"{alias}__all__ = {risqc.__all__}\n\n"
        f"class Simulator(_simulator.Simulator):\n    {simulator}\n"
    )
    yield "__init__.pyi", HEADER + own + "".join(stub(name, find(name)) for name in COMMANDS)
    yield "jobs.pyi", HEADER + alias + "".join(stub(name[5:], find(name)) for name in JOBS)


def entry(name):
    function = find(name)
    declared = function.__init__ if inspect.isclass(function) else function
    parameters = inspect.signature(declared).parameters.values()
    positional = [each.name for each in parameters if each.kind != each.KEYWORD_ONLY]
    options = _options.keywords_of(declared._command) if hasattr(declared, "_command") else []
    shown = [each for each in positional if each != "self"] + ["..."] * bool(options)
    summary = re.split(r"\n\n(?:Parameters\n|>>>)", inspect.getdoc(function))[0].replace("``", "`")
    keywords = ", ".join(f"`{key}`" for option in options for key in option.names)
    listed = f"\nKeywords: {keywords}.\n" * bool(options)
    return f"\n### risqc.{name}({', '.join(shown)})\n\n{summary}\n{listed}"


def page():
    def methods(kind):
        members = inspect.getmembers(find(kind), inspect.isfunction)
        return [
            f"{kind}.{name}" for name, _ in members if name in vars(find(kind)) and name[0] != "_"
        ]

    parts = {
        "Commands": COMMANDS + JOBS,
        "Costs": ["ising", "maxcut", "qubo"],
        "Simulator": ["Simulator", *methods("Simulator")],
        "Results": methods("Result") + methods("Program"),
    }
    return (
        "# Python reference\n\nThis page is generated from the package. A keyword means what the "
        "[option](commands.md) of its name\n"
        "does, and `help()` shows each with its type and default.\n"
    ) + "".join(f"\n## {title}\n" + "".join(map(entry, names)) for title, names in parts.items())


def test_the_stubs_and_the_reference_are_current():
    files = {f"python/risqc/{name}": text for name, text in stubs()}
    files = {path: tidied(text, path) for path, text in files.items()}
    for path, text in (files | {"docs/python-reference.md": page()}).items():
        if "RISQC_UPDATE" in os.environ:
            (ROOT / path).write_text(text)
        assert (ROOT / path).read_text() == text, f"{path} is out of date"
