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


def show(job: str, target: str, native: str, met: bool, statsmodels: str = "") -> None:
    print(f"| {job} | {target} | {native} | {'yes' if met else 'NO'} | {statsmodels} |", flush=True)


def against_nlme() -> None:
    cells, columns = datasets.load_mouse_neurons(), ("Lamp5_cpm", "subclass_label", "genotype_id")
    peer = nlme_seconds(cells, columns, "age_days", "boxcox")
    native, other = (run("mouse", engine)["cpu"] for engine in ("native", "statsmodels"))
    show(
        "MouseNeurons, Box-Cox: fit and thresholds from 1,000 resamples, against 1,000 nlme fits of "
        f"{peer:.2f} s",
        "1,000 times faster",
        f"{1000 * peer / native:,.0f} times ({native:.2f} s)",
        peer >= native,
        f"{1000 * peer / other:,.0f} times",
    )
    peer = nlme_seconds(
        datasets.load_energy_ethiopia(), ("lrconsaeu", "energy2", "uqid"), ENERGY_COVARIATES, "plain"
    )
    whole, mixed = run("energy"), run("energy", "statsmodels")
    show(
        f"EnergyEthiopia: the whole analysis, against one nlme fit of {peer:.2f} s",
        "faster; under 300 MB",
        f"{peer / whole['cpu']:.1f} times; {whole['megabytes']:.0f} MB",
        whole["cpu"] < peer and whole["megabytes"] < 300,
        f"{peer / mixed['cpu']:.2f} times; {mixed['megabytes']:.0f} MB",
    )
    peer = nlme_seconds(cells, columns, "age_days", "plain")
    screen, single = run("screen"), run("screen", "statsmodels")
    ratio = peer * N_MARKERS / screen["cpu"]
    show(
        f"Screening {N_MARKERS:,} markers with SEs, per marker, against one nlme fit of {peer:.3f} s",
        "300 times faster; under 500 MB",
        f"{ratio:.0f} times ({screen['cpu']:.1f} s in all); {screen['megabytes']:.0f} MB",
        ratio >= 300 and screen["megabytes"] < 500,
        f"{peer / single['cpu']:.2f} times",
    )


def scaling() -> None:
    tenth, million = run("tenth"), run("million")
    ratio = million["cpu"] / tenth["cpu"]
    show(
        "Fit, SEs and VUS on 1,000,000 rows in 100,000 clusters, against a tenth of it",
        "at most 15 times; under 1 GB",
        f"{ratio:.1f} times ({million['cpu']:.1f} s); {million['megabytes']:.0f} MB",
        ratio <= 15 and million["megabytes"] < 1000,
        "not run",
    )
    for name, job in (
        ("giant cluster", "One cluster of 100,000 rows"),
        ("many clusters", "1,000 resamples of 10,000 clusters"),
    ):
        found = run(name)
        show(
            job,
            "under 1 GB",
            f"{found['megabytes']:.0f} MB ({found['cpu']:.2f} s)",
            found["megabytes"] < 1000,
            "not run",
        )
    one, two = map(
        statistics.median,
        zip(*[(run("one process")["wall"], run("two processes")["wall"]) for _ in range(3)], strict=True),
    )
    show(
        f"A bootstrap of {one:.0f} s with n_jobs=2",
        "1.6 times faster",
        f"{one / two:.2f} times",
        one / two >= 1.6,
    )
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
            runs = [
                [run(name, package=package) for package in (HERE.parent, Path(folder))] for _ in range(rounds)
            ]
            new, old = (pd.DataFrame(own).min() for own in zip(*runs, strict=True))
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
    against_nlme()
    scaling()
