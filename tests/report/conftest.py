import shutil
import subprocess
import sys
import textwrap

import pytest
import symload_derivations

from symload.report import Paper

_OPENING = """
import sympy as sp
import symload as sl
from symload.report import Equal, Paper, expression

def paper():
    paper = Paper(author="A. Author", title="A small paper", source="A journal")
"""


@pytest.fixture
def paper():
    return Paper(author="A. Author", title="A small paper", source="A journal")


@pytest.fixture
def paper_file(tmp_path, monkeypatch):
    """Makes `small` the only paper that the command finds. Its file has the lines given."""
    folder = tmp_path / "papers"
    folder.mkdir()
    monkeypatch.setattr(symload_derivations, "__path__", [str(folder)])

    def write(*lines):
        body = textwrap.indent("\n".join([*lines, "return paper"]), "    ")
        (folder / "small.py").write_text(_OPENING + body, encoding="utf-8")
        return folder

    yield write
    sys.modules.pop("symload_derivations.small", None)


@pytest.fixture
def build():
    """Runs pdflatex, and fails on an error, a missing character or a line that runs into the margin."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")

    def run(source):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", source.name]
        done = subprocess.run(command, cwd=source.parent, capture_output=True, timeout=120)
        log = source.with_suffix(".log").read_text(encoding="latin-1")
        assert done.returncode == 0, log[-2000:]
        assert not [line for line in log.splitlines() if line.startswith(("Overfull", "Missing character"))]

    return run
