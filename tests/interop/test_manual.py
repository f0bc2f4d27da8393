"""Every example in the manual runs as written, page by page, in a folder with the bundled files.

Only `console` blocks are left out: they install the product, or need an account or a cluster.
Rust blocks are doctests of the crate.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from harness import ROOT

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), ROOT / "circuits" / "README.md"])
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name in ("examples", "tests/data"):
        shutil.copytree(ROOT / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(os.environ["RISQC_BIN"]).parent), prepend=os.pathsep)
    monkeypatch.setenv("RISQC_HOME", str(tmp_path / "home"))
    return tmp_path


def octave(code):
    subprocess.run(["octave-cli", "--norc", "--quiet", "--eval", code], check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples(page, folder):
    names = {}
    for language, code in BLOCK.findall(page.read_text()):
        assert language in ("sh", "python", "matlab", "toml", "json", "text", "console", "rust")
        if language == "sh":
            # CI builds the binary, and runs the README's test command itself.
            script = code.replace("cargo run --release --", "risqc").replace("cargo test", "true")
            subprocess.run(["bash", "-euo", "pipefail", "-c", script], check=True)
        elif language == "python":
            exec(code, names)
        elif language == "matlab":
            octave(code)
        elif language == "toml" and code.startswith("# "):
            Path(code.splitlines()[0][2:]).write_text(code)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_matlab_example(folder):
    octave("run('examples/find_phases.m')")


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda path: path.name)
def test_notebooks(path, folder):
    import nbformat
    from nbclient import NotebookClient

    ran = NotebookClient(nbformat.read(path, as_version=4)).execute()
    assert ran.cells[-1].outputs


def test_the_packages_own_example(folder):
    code = "import doctest, risqc; f = doctest.testmod(risqc); assert f == (0, 7), f"
    subprocess.run([sys.executable, "-c", code], check=True)
