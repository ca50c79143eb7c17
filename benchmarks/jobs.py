"""The jobs that speed.py times. Each runs in a process of its own, so that its peak memory is its own.

``python benchmarks/jobs.py NAME [ENGINE]`` prints the job's CPU seconds, wall seconds and peak megabytes.
"""

import json
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import clusroc
from clusroc import fit as _loaded  # noqa: F401  now, so that no job is timed with the import

Job = Callable[[], object]

MOUSE = {"classes": "subclass_label", "clusters": "genotype_id"}
ENERGY_COVARIATES = "hhs_ft + lfirewood_pr + lcharcol_pr + lkerosene_pr"
SIMULATED = {"classes": "stage", "clusters": "cluster"}
SLOPES = [[0, 0.3], [1, 0.5], [2.2, 0.4]]
N_MARKERS = 20_000
QUIET = {"progress": False}


def mouse(engine: str, n_boot: int = 1000, n_jobs: int = 1) -> Job:
    cells = clusroc.datasets.load_mouse_neurons()

    def job() -> object:
        fit = clusroc.fit("Lamp5_cpm ~ age_days", cells, boxcox=True, engine=engine, **MOUSE)
        return fit.optimal_thresholds(
            {"age_days": [55, 65, 75]}, n_boot=n_boot, rng=1, n_jobs=n_jobs, **QUIET
        )

    return job


def energy(engine: str) -> Job:
    visits = clusroc.datasets.load_energy_ethiopia()
    at = {"hhs_ft": visits["hhs_ft"].cat.categories, "lfirewood_pr": 1, "lcharcol_pr": -1, "lkerosene_pr": 2}

    def job() -> object:
        fit = clusroc.fit(
            f"lrconsaeu ~ {ENERGY_COVARIATES}", visits, classes="energy2", clusters="uqid", engine=engine
        )
        surface = fit.roc_surface({**at, "hhs_ft": "large"}, thresholds=(3.75, 4.75))
        results = (
            fit.summary(),
            fit.vus(at),
            fit.tcfs((3.75, 4.75), at),
            fit.optimal_thresholds(at),
            surface.region,
        )
        return [result.to_frame() for result in results]

    return job


def screen(engine: str) -> Job:
    """Simulated markers on MouseNeurons' design. Screening is native; the other engine fits one marker."""
    cells = clusroc.datasets.load_mouse_neurons()
    generator = np.random.default_rng(0)
    classes, clusters = (cells[name].factorize()[0] for name in MOUSE.values())
    markers = np.empty((len(cells), N_MARKERS if engine == "native" else 1))
    for column in markers.T:
        shifts = generator.normal(0, 0.5, 3)
        effects = generator.normal(0, generator.random(), clusters.max() + 1)
        column[:] = shifts[classes] + effects[clusters] + generator.normal(size=len(cells))
    at = {"age_days": 58}
    if engine == "native":
        return lambda: clusroc.screen(
            markers, cells, covariates="age_days", at=at, **MOUSE, **QUIET
        ).to_frame()
    return lambda: clusroc.fit("y ~ age_days", cells.assign(y=markers[:, 0]), engine=engine, **MOUSE).bse


def rows(sizes: list[int], engine: str, **inference: object) -> Job:
    study = clusroc.simulate(sizes, SLOPES, rng=0)

    def job() -> object:
        fit = clusroc.fit("y ~ x", study, engine=engine, **SIMULATED)
        return fit.bse, fit.vus({"x": 0.5}, **inference, **QUIET).to_frame()

    return job


# How to set each up, and how many runs to take the median of.
JOBS: dict[str, tuple[Callable[[str], Job], int]] = {
    "mouse": (mouse, 5),
    "energy": (energy, 5),
    "screen": (screen, 1),
    "tenth": (partial(rows, [10] * 10_000), 5),
    "million": (partial(rows, [10] * 100_000), 3),
    "giant cluster": (partial(rows, [100_000, *[20] * 30]), 1),
    "many clusters": (partial(rows, [10] * 10_000, inference="bootstrap", rng=0), 1),
    "one process": (partial(mouse, n_boot=50_000, n_jobs=1), 1),
    "two processes": (partial(mouse, n_boot=50_000, n_jobs=2), 1),
}


def peak_megabytes() -> float:
    # Linux only. getrusage would count the memory of the parent at the fork.
    (line,) = (
        line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM")
    )
    return int(line.split()[1]) * 1024 / 1e6


def main(name: str, engine: str = "native") -> None:
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    set_up, repeats = JOBS[name]
    job = set_up(engine)
    times = []
    for _ in range(repeats if engine == "native" else 1):
        cpu = time.process_time()
        wall = time.perf_counter()
        job()
        times.append((time.process_time() - cpu, time.perf_counter() - wall))
    cpu, wall = map(statistics.median, zip(*times, strict=True))
    print(json.dumps({"cpu": cpu, "wall": wall, "megabytes": peak_megabytes()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
