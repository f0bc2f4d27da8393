"""Every example in the manual runs as written, page by page, in a folder with the bundled files.

Only `console` blocks are left out: they install the product, or need an account or a cluster.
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
    for name in ("examples", "tests/data", "data"):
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
        assert language in ("sh", "python", "matlab", "toml", "json", "text", "console")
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


def test_the_packages_own_example(folder):
    code = "import doctest, risqc; found = doctest.testmod(risqc); assert found == (0, 4), found"
    subprocess.run([sys.executable, "-c", code], check=True)
