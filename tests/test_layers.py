import ast
import subprocess
import sys
from pathlib import Path

import pytest

import symload
import symload.report

ROOT = Path(__file__).parent.parent
LAYERS = ["errors", "formula", "kernel", "proof", "lifetime", "files", "models", "report", "cli"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_a_folder_imports_only_from_those_above_it(layer):
    allowed = ["errors", "files"] if layer == "files" else LAYERS[: LAYERS.index(layer) + 1]
    used = {
        name.split(".")[1]
        for path in (ROOT / "symload" / layer).rglob("*.py")
        for name in imports(path)
        if name.startswith("symload.")
    }
    assert used - {"__version__"} <= set(allowed)


def test_the_papers_use_the_public_names_alone():
    public = {f"{module.__name__}.{name}" for module in (symload, symload.report) for name in module.__all__}
    used = {name for path in ROOT.glob("derivations/*.py") for name in imports(path)}
    assert {name for name in used if name.startswith("symload.")} <= public


def test_a_first_number_loads_nothing_heavy_and_waits_for_no_proof():
    code = (
        "import sys, symload as sl; sl.under_load(sl.Weibull(3, 10), '1 + 0.1*t').sf(8);"
        "sl.k_out_of_n(sl.Exponential(0.1), k=2, n=8).sf(8); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numba", "matplotlib", "scipy.stats", "pandas", "symload.proof.decide"} & set(loaded.split())
