"""Example data: bundled, simulated studies and four published sets.

The published sets are downloaded on first use, verified and cached. If the environment variable
``CLUSROC_DATA`` names a folder, they are read from there and nothing is downloaded.
"""

from clusroc.datasets.loaders import (
    load_alzheimer,
    load_energy_ethiopia,
    load_lesion_readings,
    load_memory_clinic,
    load_mouse_neurons,
    load_sepsis_study,
    load_synovitis,
)

__all__ = [
    "load_alzheimer",
    "load_energy_ethiopia",
    "load_lesion_readings",
    "load_memory_clinic",
    "load_mouse_neurons",
    "load_sepsis_study",
    "load_synovitis",
]
