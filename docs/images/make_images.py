"""Draw the images of the README and the docs, from the bundled simulated study.

Run it from the repository's root: python docs/images/make_images.py
"""

from pathlib import Path

from matplotlib.figure import Figure

import clusroc

POINT = {"age": 70, "sex": "F"}


def overview(fit: clusroc.Fit) -> Figure:
    figure = Figure(figsize=(13.5, 4.8), layout="constrained")
    left, middle, right = figure.subfigures(1, 3, width_ratios=(1.1, 0.9, 1.05), wspace=0.03)
    surface = fit.roc_surface(POINT, thresholds=(2.0, 3.5), inference="jackknife")
    surface.plot(left.add_subplot(projection="3d"))
    ax = fit.vus({"age": range(55, 86), "sex": "F"}, inference="jackknife").plot(middle.add_subplot())
    ax.spines[["top", "right"]].set_visible(False)
    fit.optimal_thresholds({"age": [60, 70, 80], "sex": "F"}, "GYI", inference="jackknife").plot(right)
    return figure


def save(figure: Figure, name: str) -> None:
    figure.savefig(Path(__file__).with_name(name), dpi=90, pil_kwargs={"optimize": True})


if __name__ == "__main__":
    patients = clusroc.datasets.load_memory_clinic()
    fit = clusroc.fit("tau ~ age + sex", patients, classes="stage", clusters="clinic", boxcox=True)
    save(overview(fit), "overview.png")
    save(fit.plot(Figure(figsize=(10, 5.2), layout="constrained")), "diagnostics.png")
