"""Shared fixtures. No test reaches the internet."""

import os

import matplotlib
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from tests.support import REFERENCE, require_published

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Test processes share the cores, and the matrices are too small to gain from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def balanced():
    return pd.read_csv(REFERENCE / "balanced.csv")


@pytest.fixture
def skewed():
    return pd.read_csv(REFERENCE / "skewed.csv")


@pytest.fixture(scope="session")
def published():
    """``published("MouseNeurons.rda")`` loads that data set, or skips the test (fails it, in CI)."""
    return require_published


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
