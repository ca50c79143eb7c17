"""Every notebook runs, and is committed with clean outputs."""

import json
import os
import re
import sys

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import REPOSITORY, require_published

PUBLISHED = {
    "load_mouse_neurons": "MouseNeurons.rda",
    "load_energy_ethiopia": "EnergyEthiopia.rda",
    "load_synovitis": "sim.txt.gz",
    "load_alzheimer": "AL.rda",
}
MACHINE_PATH = re.compile(r"(?<![\w./])/(home|Users|root|tmp|var|usr|opt|work)/|\b[A-Z]:\\\\|site-packages")

every_notebook = pytest.mark.parametrize(
    "path", sorted((REPOSITORY / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def count_figures(notebook):
    return sum(
        "image/png" in output.get("data", {}) for cell in code_cells(notebook) for output in cell.outputs
    )


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """The name of a kernel that runs this interpreter on this checkout, whatever else is installed."""
    folder = tmp_path / "kernels" / "under-test"
    folder.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (folder / "kernel.json").write_text(
        json.dumps({"argv": command, "display_name": "Test", "language": "python"})
    )
    for name in ("JUPYTER_PATH", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(REPOSITORY), prepend=os.pathsep)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    # The kernel starts in another folder.
    if data := os.environ.get("CLUSROC_DATA"):
        monkeypatch.setenv("CLUSROC_DATA", os.path.abspath(os.path.expanduser(data)))
    return folder.name


@every_notebook
def test_it_runs(path, kernel, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    for loader, file_name in PUBLISHED.items():
        if any(loader in cell.source for cell in code_cells(notebook)):
            require_published(file_name)
    committed = count_figures(notebook)
    NotebookClient(notebook, kernel_name=kernel, timeout=600).execute(cwd=tmp_path)
    assert count_figures(notebook) == committed


@every_notebook
def test_it_is_committed_as_one_clean_run(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    outputs = [output for cell in cells for output in cell.outputs]
    assert notebook.metadata.kernelspec.name == "python3"
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert outputs
    # Warnings and progress bars go to stderr.
    assert [
        output for output in outputs if output.output_type == "error" or output.get("name") == "stderr"
    ] == []
    for output in outputs:
        output.get("data", {}).pop("image/png", None)
    assert not MACHINE_PATH.search(json.dumps(notebook))
