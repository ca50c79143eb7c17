"""Reports that several tests read, each made once."""

import pytest

import clusroc
from tests.studies import any_warnings, with_classes

STUDY = {"classes": "stage", "clusters": "clinic", "order": ["healthy", "early", "late"]}


@pytest.fixture(scope="session")
def clinic():
    """A fit of three classes with a covariate, and its report."""
    fit = clusroc.fit("log(tau) ~ age", clusroc.datasets.load_memory_clinic(), model="mixed", **STUDY)
    return fit, clusroc.report(fit, {"age": [60, 70, 80]})


@pytest.fixture(scope="session")
def odd_labels():
    return ["=1+1", "<script>alert(1)</script>", "@a & $b$ #N/A"]


@pytest.fixture(scope="session")
def odd_report(odd_labels):
    patients = clusroc.datasets.load_memory_clinic()
    patients["stage"] = patients["stage"].astype(str).map(dict(zip(STUDY["order"], odd_labels, strict=True)))
    patients = patients.rename(columns={"tau": "<b>tau"})
    fit = clusroc.fit("log(`<b>tau`) ~ 1", patients, model="mixed", **STUDY | {"order": odd_labels})
    return clusroc.report(fit)


@pytest.fixture(scope="session")
def eight_classes():
    study = with_classes(8, sizes=(40,) * 8)
    study["stage"] = "severity " + study["stage"].astype(str)
    with any_warnings():
        fit = clusroc.fit(
            "y ~ x",
            study,
            classes="stage",
            clusters="cluster",
            order=sorted(set(study["stage"])),
            model="marginal",
        )
        return clusroc.report(fit)
