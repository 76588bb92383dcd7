"""The benchmarks are too slow to run here, but they must keep up with the code that they time."""

import ast
import importlib
from pathlib import Path

import pytest

BENCHMARKS = sorted((Path(__file__).parents[2] / "benchmarks").glob("*.py"))
PACKAGES = ("risk_planner", "sim_bridge", "risk_eval")


@pytest.mark.parametrize("path", BENCHMARKS, ids=lambda path: path.stem)
def test_what_a_benchmark_imports_exists(path):
    missing = []
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(PACKAGES):
            names = [alias.name for alias in node.names]
            module = importlib.__import__(node.module, fromlist=names)
            missing += [f"{node.module}.{name}" for name in names if not hasattr(module, name)]
    assert not missing
