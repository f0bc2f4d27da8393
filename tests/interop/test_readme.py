"""The README's commands run as written, in an empty folder with only the bundled example."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

from harness import ROOT


def test_the_readmes_session(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    readme = (ROOT / "README.md").read_text()
    lines = re.findall(r"^(?:cargo run --release --|risqc) (.*?)(?: +#.*)?$", readme, re.MULTILINE)
    (snippet,) = re.findall(r"```python\n(.*?)```", readme, re.DOTALL)
    assert len(lines) >= 4
    for line in lines:
        if line.startswith("decode"):
            subprocess.run([sys.executable, "-c", snippet], cwd=tmp_path, check=True)
        subprocess.run([os.environ["RISQC_BIN"], *shlex.split(line)], cwd=tmp_path, check=True)
    assert sum(json.loads((tmp_path / "counts.json").read_text()).values()) == 4096
    assert (tmp_path / "phases.mat").exists()
