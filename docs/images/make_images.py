"""Draw the images of the README and the docs, from the bundled simulated study.

Run it from the repository's root: python docs/images/make_images.py
"""

from pathlib import Path

from matplotlib.figure import Figure

import clusroc

AGES = {"age": range(55, 86)}


def overview(fit: clusroc.Fit) -> Figure:
    figure = Figure(figsize=(13.5, 4.8), layout="constrained")
    left, middle, right = figure.subfigures(1, 3, width_ratios=(1.1, 0.9, 1.05), wspace=0.03)
    fit.roc_surface({"age": 70}, thresholds=(2.0, 3.5)).plot(left.add_subplot(projection="3d"))
    fit.vus(AGES).plot(middle.add_subplot()).spines[["top", "right"]].set_visible(False)
    fit.optimal_thresholds(AGES, "GYI").plot_along(right)
    return figure


def save(figure: Figure, name: str) -> None:
    figure.savefig(Path(__file__).with_name(name), dpi=90, pil_kwargs={"optimize": True})


if __name__ == "__main__":
    patients = clusroc.datasets.load_memory_clinic()
    fit = clusroc.fit("tau ~ age", patients, classes="stage", clusters="clinic", model="auto", boxcox=True)
    save(overview(fit), "overview.png")
    save(fit.optimal_thresholds(AGES, "GYI").plot_along(), "cutoffs.png")
    save(fit.plot(Figure(figsize=(10, 5.2), layout="constrained")), "diagnostics.png")
