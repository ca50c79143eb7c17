"""What all the model's figures owe their callers."""

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import clusroc
from clusroc import InputError

# As mathtext, this would fail to draw.
TAIL = r" by the $\bad$ consensus criteria"
MARKER, AGE = f"tau{TAIL}", f"_age{TAIL}"
POINT, AGES = {AGE: 70}, {AGE: [60, 70, 80]}
COLUMNS = {"classes": "stage", "clusters": "clinic"}
FIGURES = {
    "diagnostics": ("figure", lambda fit, data: fit.plot),
    "profile": ("ax", lambda fit, data: fit.plot_profile),
    "densities": ("ax", lambda fit, data: lambda **place: fit.plot_densities(POINT, **place)),
    "surface": ("3d", lambda fit, data: fit.roc_surface(POINT, 0.2, (2, 3.4)).plot),
    "thresholds": ("figure", lambda fit, data: fit.optimal_thresholds(AGES, inference="jackknife").plot),
    "band": ("ax", lambda fit, data: fit.vus(AGES).plot),
    "average": ("ax", lambda fit, data: fit.average_vus().plot),
    "components": ("ax", lambda fit, data: fit.vus(AGES).plot_components),
    "contrasts": ("ax", lambda fit, data: fit.vus(AGES).contrasts().plot),
    "comparison": ("ax", lambda fit, data: clusroc.compare(fit, fit, POINT).plot),
    "influence": ("figure", lambda fit, data: fit.influence({AGE: [60, 80]}).plot),
    "validation": ("ax", lambda fit, data: fit.leave_cluster_out().plot),
    "screen": (
        "ax",
        lambda fit, data: clusroc.screen([MARKER, "nfl"], data, inference="jackknife", **COLUMNS).plot,
    ),
    "plan": (
        "figure",
        lambda fit, data: clusroc.plan(fit, POINT, n_clusters=10, n_studies=2, rng=1, progress=False).plot,
    ),
}


@pytest.fixture(scope="module")
def awkward(clinic):
    data = clinic.assign(stage=clinic["stage"] + TAIL, clinic="_" + clinic["clinic"] + TAIL)
    data = data.rename(columns={"tau": MARKER, "age": AGE})
    return clusroc.fit(f"`{MARKER}` ~ `{AGE}`", data, **COLUMNS, boxcox=True), data


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", FIGURES)
def test_awkward_names_fit_in_and_no_global_state_changes(awkward, name):
    kind, make = FIGURES[name]
    plot = make(*awkward)
    pyplot.get_backend()
    before = dict(matplotlib.rcParams)
    figure = plot().figure
    figure.draw_without_rendering()
    assert dict(matplotlib.rcParams) == before
    texts = [*figure.texts]
    for ax in figure.axes:
        assert ax.get_xlabel()
        texts += [
            ax.title,
            ax.xaxis.label,
            ax.yaxis.label,
            *(ax.get_legend().texts if ax.get_legend() else []),
        ]
    for text in texts:
        corners = text.get_window_extent().corners() if text.get_text() else []
        assert all(figure.bbox.padded(1).contains(*corner) for corner in corners), text

    # On the caller's own canvas, pyplot is left alone.
    own, numbers = Figure(), pyplot.get_fignums()
    place = own if kind == "figure" else own.add_subplot(projection="3d" if kind == "3d" else None)
    assert plot(**{"figure" if kind == "figure" else "ax": place}) is place
    assert pyplot.get_fignums() == numbers


def test_the_wrong_kind_of_canvas_is_refused(bare):
    figure, ax = pyplot.subplots()
    for taken in (figure, ax):
        with pytest.raises(InputError, match="empty matplotlib Figure"):
            bare.plot(taken)
    with pytest.raises(InputError, match="one matplotlib Axes"):
        bare.vus().plot(figure)
