"""Reference results and the published data, for any test module."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

REFERENCE = Path(__file__).parent / "reference"
REPOSITORY = Path(__file__).parent.parent


def reference(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


def skip_outside_ci(reason):
    """CI has everything, so there a skip would hide a test that never ran."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def require_published(file_name):
    from clusroc import DataUnavailableError, datasets

    loader = {
        "MouseNeurons.rda": datasets.load_mouse_neurons,
        "EnergyEthiopia.rda": datasets.load_energy_ethiopia,
        "sim.txt.gz": datasets.load_synovitis,
        "AL.rda": datasets.load_alzheimer,
    }[file_name]
    try:
        return loader(download=False)
    except DataUnavailableError as error:
        return skip_outside_ci(str(error))


def real_study_path(file_name):
    """One of the real studies that reference("studies") describes. They are not ours to distribute."""
    path = Path(os.environ.get("CLUSROC_DATA", ""), "studies", file_name)
    if not path.is_file():
        skip_outside_ci(f"{file_name} is not in the folder 'studies' of CLUSROC_DATA.")
    return path


def real_study(file_name):
    return pd.read_csv(real_study_path(file_name), na_values=".")


def case(file_name):
    """A simulated study that was once refused, or answered wrongly."""
    return pd.read_csv(Path(__file__).parent / "cases" / file_name)
