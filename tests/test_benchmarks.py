"""The benchmarks do not run in CI, so a move in the package could break them unseen."""

import ast
import importlib

import pytest
from helpers import REPOSITORY

SCRIPTS = sorted((REPOSITORY / "benchmarks").rglob("*.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_what_a_benchmark_imports_from_the_package_exists(script):
    for node in ast.walk(ast.parse(script.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("fdepth_dask"):
            module = importlib.import_module(node.module)
            assert [name.name for name in node.names if not hasattr(module, name.name)] == []
