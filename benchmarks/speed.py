"""Speed and memory against their targets, as ratios within one run.

Run ``python benchmarks/speed.py`` on a quiet Linux machine with two cores, the published data, and R with
nlme (Debian: r-cran-nlme). It takes a few minutes. With ``--against COMMIT`` it compares every job with that
commit of clusroc instead.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from jobs import ENERGY_COVARIATES, JOBS, N_MARKERS

from clusroc import datasets

HERE = Path(__file__).parent
# The marker, the class and the cluster.
MOUSE_COLUMNS = ("Lamp5_cpm", "subclass_label", "genotype_id")
ENERGY_COLUMNS = ("lrconsaeu", "energy2", "uqid")
ONE_THREAD = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def output_of(*command: object, package: Path = HERE.parent) -> str:
    return subprocess.run(
        list(map(str, command)),
        env={**ONE_THREAD, "PYTHONPATH": str(package)},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    ).stdout


def run(name: str, engine: str = "native", package: Path = HERE.parent) -> dict[str, float]:
    return json.loads(output_of(sys.executable, HERE / "jobs.py", name, engine, package=package))


def nlme_seconds(data: pd.DataFrame, columns: tuple[str, str, str], covariates: str, kind: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.csv")
        data.rename(columns=dict(zip(columns, ("y", "class", "cluster"), strict=True))).to_csv(
            path, index=False
        )
        return float(output_of("Rscript", HERE / "nlme_fit.R", path, covariates, kind, 11).split()[0])


def import_seconds(statement: str) -> float:
    script = f"import time; start = time.perf_counter(); {statement}; print(time.perf_counter() - start)"
    return statistics.median(float(output_of(sys.executable, "-c", script)) for _ in range(7))


def costs(measured: dict[str, float]) -> str:
    return f"{measured['cpu']:.2f} s, {measured['megabytes']:.0f} MB"


def show(job: str, target: str, native: str, met: bool, statsmodels: str = "") -> None:
    print(f"| {job} | {target} | {native} | {'yes' if met else 'NO'} | {statsmodels} |", flush=True)


def speed_in_words(seconds: float, peer_seconds: float) -> str:
    """'25 times slower', and never '0.04 times'."""
    if seconds <= peer_seconds:
        return f"{peer_seconds / seconds:,.1f} times faster"
    return f"{seconds / peer_seconds:,.1f} times slower"


def bootstrap_against_nlme() -> None:
    peer = nlme_seconds(datasets.load_mouse_neurons(), MOUSE_COLUMNS, "age_days", "boxcox")
    native = run("mouse")
    other = run("mouse", "statsmodels")
    show(
        "MouseNeurons, Box-Cox: fit and thresholds from 1,000 resamples, against 1,000 nlme fits of "
        f"{peer:.2f} s",
        "1,000 times faster",
        f"{speed_in_words(native['cpu'], 1000 * peer)} ({costs(native)})",
        native["cpu"] <= peer,
        speed_in_words(other["cpu"], 1000 * peer),
    )


def analysis_against_nlme() -> None:
    peer = nlme_seconds(datasets.load_energy_ethiopia(), ENERGY_COLUMNS, ENERGY_COVARIATES, "plain")
    native = run("energy")
    other = run("energy", "statsmodels")
    show(
        f"EnergyEthiopia: the whole analysis, against one nlme fit of {peer:.2f} s",
        "faster; under 300 MB",
        f"{speed_in_words(native['cpu'], peer)} ({costs(native)})",
        native["cpu"] < peer and native["megabytes"] < 300,
        speed_in_words(other["cpu"], peer),
    )


def screen_against_nlme() -> None:
    peer = nlme_seconds(datasets.load_mouse_neurons(), MOUSE_COLUMNS, "age_days", "plain")
    screen = run("screen")
    single = run("screen", "statsmodels")
    per_marker = screen["cpu"] / N_MARKERS
    show(
        f"Screening {N_MARKERS:,} markers with SEs, per marker, against one nlme fit of {peer:.3f} s",
        "300 times faster; under 500 MB",
        f"{speed_in_words(per_marker, peer)} ({costs(screen)} in all)",
        peer / per_marker >= 300 and screen["megabytes"] < 500,
        speed_in_words(single["cpu"], peer),
    )


def scaling() -> None:
    tenth = run("tenth")
    million = run("million")
    ratio = million["cpu"] / tenth["cpu"]
    show(
        "Fit, SEs and VUS on 1,000,000 rows in 100,000 clusters, against a tenth of it",
        "at most 15 times; under 1 GB",
        f"{ratio:.1f} times ({costs(million)})",
        ratio <= 15 and million["megabytes"] < 1000,
    )
    for name, job in (
        ("giant cluster", "One cluster of 100,000 rows"),
        ("many clusters", "1,000 resamples of 10,000 clusters"),
    ):
        measured = run(name)
        show(job, "under 1 GB", costs(measured), measured["megabytes"] < 1000)


def two_processes() -> None:
    """By the clock, so both cores must be free."""
    pairs = [(run("one process")["wall"], run("two processes")["wall"]) for _ in range(3)]
    one, two = pd.DataFrame(pairs).median()
    show(
        f"A bootstrap of {one:.0f} s with n_jobs=2",
        "1.6 times faster",
        speed_in_words(two, one),
        one / two >= 1.6,
    )


def importing() -> None:
    base = import_seconds("import pandas, scipy.special, formulaic")
    # The package loads its parts on first use, so the bare import alone would flatter it.
    ratio = import_seconds("import clusroc; clusroc.fit") / base
    show(
        "Importing clusroc.fit, against pandas, scipy.special and formulaic",
        "at most 1.5 times",
        f"{ratio:.2f} times",
        ratio <= 1.5,
    )


def against_commit(commit: str, rounds: int = 3) -> None:
    """The two take turns, and the least time counts, since a busy machine only ever adds to it."""
    print(f"| Job | Time against {commit} | Memory against it |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "old.tar")
        output_of("git", "-C", HERE.parent, "archive", "--output", archive, commit)
        shutil.unpack_archive(archive, folder)
        for name in JOBS:
            clock = "wall" if name == "two processes" else "cpu"
            new_runs = []
            old_runs = []
            for _ in range(rounds):
                new_runs.append(run(name))
                old_runs.append(run(name, package=Path(folder)))
            new = pd.DataFrame(new_runs).min()
            old = pd.DataFrame(old_runs).min()
            print(
                f"| {name} | {new[clock] / old[clock]:.2f} | {new['megabytes'] / old['megabytes']:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--against"]:
        sys.exit(against_commit(sys.argv[2]))
    if not shutil.which("Rscript"):
        sys.exit("The peer is R's nlme, and Rscript was not found. On Debian: apt-get install r-cran-nlme")
    print("| Job | Target | Native engine | Met | statsmodels engine |\n|---|---|---|---|---|")
    bootstrap_against_nlme()
    analysis_against_nlme()
    screen_against_nlme()
    scaling()
    two_processes()
    importing()
