"""Fits of the bundled study for the figures' tests, and a way to find what was drawn."""

import pytest

import clusroc


@pytest.fixture(scope="session")
def clinic():
    return clusroc.datasets.load_memory_clinic()


@pytest.fixture(scope="session")
def tau(clinic):
    return clusroc.fit("tau ~ age + sex", clinic, classes="stage", clusters="clinic", boxcox=True)


@pytest.fixture(scope="session")
def nfl(clinic):
    return clusroc.fit("log(nfl) ~ age + sex", clinic, classes="stage", clusters="clinic")


@pytest.fixture(scope="session")
def bare(clinic):
    """No covariates and no Box-Cox."""
    return clusroc.fit("tau ~ 1", clinic, classes="stage", clusters="clinic")


@pytest.fixture(scope="session")
def drawn():
    """``drawn(ax, "band")`` lists the artists with that id."""
    return lambda ax, gid: [artist for artist in ax.get_children() if artist.get_gid() == gid]
