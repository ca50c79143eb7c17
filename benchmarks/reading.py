"""Reading files against its targets, as ratios of CPU time within one run, on simulated studies.

Run ``python benchmarks/reading.py`` on Linux. It takes about two minutes.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import clusroc

ROLES = ["--classes", "stage", "--clusters", "site", "--at", "age=70"]
ANALYSIS = ["--formula", "marker ~ age + sex", *ROLES, "--at", "sex=M"]
CONTINENTAL = {"sep": ";", "decimal": ","}
TOO_LITTLE_MB = 700
MOST_TIMES_PANDAS = 6


def study(n_rows: int, n_sites: int, n_markers: int = 1, decimals: int = 4) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    stage = rng.integers(3, size=n_rows)
    site = rng.integers(n_sites, size=n_rows)
    noise = rng.normal(size=(n_rows, n_markers)) + rng.normal(0, 0.5, (n_sites, n_markers))[site]
    names = ["marker"] if n_markers == 1 else [f"gene_{number}" for number in range(n_markers)]
    subjects = {
        "site": [f"S{number:05}" for number in site],
        "stage": np.array(["healthy", "mild", "severe"])[stage],
        "age": rng.integers(50, 90, n_rows),
        "sex": rng.choice(["F", "M"], n_rows),
        "visit": (np.datetime64("2020-01-01") + rng.integers(1500, size=n_rows)).astype(str),
        "weight": rng.normal(75, 10, n_rows).round(8),
    }
    markers = pd.DataFrame((8 + stage[:, None] + noise).round(decimals), columns=names)
    return pd.concat([pd.DataFrame(subjects), markers], axis=1)


def files() -> Iterator[tuple[str, pd.DataFrame, dict[str, str]]]:
    for name, frame in (
        ("1,000,000 rows", study(10**6, 10**4)),
        ("200 rows of 5,000 markers", study(200, 20, 5000)),
    ):
        yield name, frame, {}
        yield f"{name}, unique ids", frame.assign(id=[f"P{row:07}" for row in frame.index]), {}
        yield f"{name}, semicolons and decimal commas", frame, CONTINENTAL


def cpu_seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def show(job: str, target: str, found: str, met: bool) -> None:
    print(f"| {job} | {target} | {found} | {'yes' if met else 'NO'} |", flush=True)


def against_pandas(path: Path) -> None:
    for name, frame, style in files():
        frame.to_csv(path, index=False, **style)
        jobs = partial(clusroc.read_table, path), partial(pd.read_csv, path, **style)
        seconds = [[cpu_seconds(job) for job in jobs] for _ in range(5)]
        ours, theirs = np.median(seconds, axis=0)
        job = f"{name} ({path.stat().st_size / 1e6:.0f} MB), against `pandas.read_csv`"
        ratio = ours / theirs
        show(
            job,
            f"at most {MOST_TIMES_PANDAS} times",
            f"{ratio:.1f} times ({ours:.2f} s)",
            ratio <= MOST_TIMES_PANDAS,
        )


def run_command(words: list[str]) -> None:
    """In a process of its own, so that its peak memory is its own. Prints what it measured."""
    from jobs import peak_megabytes

    from clusroc.cli import main
    from clusroc.workflow import screening

    measured = {"fitting": 0.0}

    def timed(*args: object, **options: object) -> object:
        start = time.process_time()
        result = clusroc.screen(*args, **options)
        measured["fitting"] = time.process_time() - start
        return result

    screening.screen = timed
    with redirect_stdout(sys.stderr):
        measured["cpu"] = cpu_seconds(lambda: measured.update(status=main(words)))
    print(json.dumps(measured | {"megabytes": peak_megabytes()}))


def command(*words: object, cap_mb: int | None = None) -> tuple[dict[str, float], str]:
    cap = cap_mb and partial(resource.setrlimit, resource.RLIMIT_AS, (cap_mb * 10**6,) * 2)
    line = [sys.executable, __file__, *map(str, words)]
    done = subprocess.run(line, capture_output=True, text=True, check=True, preexec_fn=cap, timeout=600)
    return json.loads(done.stdout), done.stderr


def commands(path: Path) -> None:
    study(10**6, 10**4).to_csv(path, index=False)
    run, _ = command("analyze", path, *ANALYSIS)
    found = f"{run['megabytes']:.0f} MB ({run['cpu']:.1f} s)"
    show(
        "`clusroc analyze` on 1,000,000 rows",
        "under 600 MB",
        found,
        not run["status"] and run["megabytes"] < 600,
    )
    run, said = command("analyze", path, *ANALYSIS, cap_mb=TOO_LITTLE_MB)
    stopped = "memory" in said and run["cpu"] < 10
    show(
        f"The same in {TOO_LITTLE_MB} MB of address space",
        "says so within seconds",
        f"{run['cpu']:.1f} s",
        stopped,
    )
    study(860, 23, 20_000).to_csv(path, index=False)
    run, _ = command("screen", path, "--markers", "gene_*", "--covariates", "age", *ROLES)
    rest = run["cpu"] - run["fitting"]
    found = f"{rest:.1f} s against {run['fitting']:.1f} s"
    job = "`clusroc screen` on 860 rows of 20,000 markers: all but the fitting"
    show(job, "less than the fitting", found, rest < run["fitting"])
    show("The same: memory", "under 500 MB", f"{run['megabytes']:.0f} MB", run["megabytes"] < 500)


if __name__ == "__main__":
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    if sys.argv[1:]:
        run_command(sys.argv[1:])
    else:
        print("| Job | Target | Measured | Met |\n|---|---|---|---|")
        with tempfile.TemporaryDirectory() as folder:
            against_pandas(Path(folder, "study.csv"))
            commands(Path(folder, "study.csv"))
