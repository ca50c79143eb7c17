"""Reference results and the published data, for any test module."""

import json
import os
from pathlib import Path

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
