"""The package's shape: what is public, what imports what, and that the docstrings' examples run."""

import ast
import doctest
import inspect
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

import clusroc
from tests.support import REPOSITORY


def public_objects():
    for module in (clusroc, clusroc.datasets, clusroc.empirical, clusroc.multiclass, clusroc.rcompat):
        yield from (getattr(module, name) for name in module.__all__)


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions and under TYPE_CHECKING count too. import-linter holds the folders' order."""
    paths = {
        ".".join(path.relative_to(REPOSITORY).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (REPOSITORY / "clusroc").rglob("*.py")
    }
    imports = {
        module: {
            full if (full := f"{node.module}.{name.name}") in paths else node.module
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom)
            for name in node.names
        }
        & paths.keys()
        for module, path in paths.items()
    }
    assert set(TopologicalSorter(imports).static_order()) == set(paths)


def test_an_analysis_loads_no_heavy_library_that_it_does_not_use():
    script = (
        "import sys, clusroc\n"
        "study = clusroc.datasets.load_memory_clinic()\n"
        "print(clusroc.fit('tau ~ 1', study, classes='stage', clusters='clinic').vus())\n"
        "print([name for name in ('statsmodels', 'matplotlib', 'scipy.stats', 'rdata', 'pooch') if name in "
        "sys.modules])"
    )
    output = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True, cwd=REPOSITORY
    )
    assert output.stdout.splitlines()[-1] == "[]"


@pytest.mark.filterwarnings("ignore::clusroc.ClusrocWarning")
def test_every_public_name_has_a_docstring_whose_examples_run():
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for public in public_objects():
        assert public.__doc__, public
        if not inspect.ismodule(public):
            for example in doctest.DocTestFinder().find(public, extraglobs={"clusroc": clusroc}):
                assert runner.run(example).failed == 0, public
