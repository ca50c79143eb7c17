"""The whole command, from its start to its last file, against importing the libraries that the job needs.

Run ``python benchmarks/command.py`` with the real studies in the folder ``studies`` of ``CLUSROC_DATA``. Name
files, as in ``python benchmarks/command.py paquid.csv``, to time only those. Times are CPU seconds of a
process of its own, and each is the least of a few runs.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

REPOSITORY = Path(__file__).parent.parent
STUDIES = Path(os.environ.get("CLUSROC_DATA", ""), "studies").resolve()
N_RUNS = 3

FOR_TERMINAL = "import pandas, scipy.special"
FOR_WORD = "import pandas, scipy.special, matplotlib.pyplot, docx"
MOST_FOR_TERMINAL = 2.5
MOST_FOR_WORD = 4

# Beside the studies that R analysed for the tests. The last two have about 19,000 and 41,000 patients.
MORE_STUDIES = [
    {"file": "burn.csv", "marker": "tbsa", "covariate": "age", "classes": "death", "clusters": "facility"},
    {"file": "ist.csv", "marker": "expd14", "covariate": "age", "classes": "dead14", "clusters": "hospital"},
    {"file": "gusto.csv", "marker": "risk", "covariate": "age", "classes": "day30", "clusters": "region"},
]


def cpu_seconds(*words: object) -> float:
    """Of Python with these arguments. As in an installation, compiled modules are kept between runs."""
    environment = os.environ | {
        "OPENBLAS_NUM_THREADS": "1",
        "MPLBACKEND": "Agg",
        "PYTHONPATH": str(REPOSITORY),
    }
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(N_RUNS):
            before = _children_seconds()
            command = [sys.executable, *map(str, words)]
            subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
            times.append(_children_seconds() - before)
    return min(times)


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def real_studies() -> dict[str, list[object]]:
    """The words of each study's command, by file."""
    reference = json.loads((REPOSITORY / "tests/reference/studies.json").read_text())
    commands = {}
    for study in [*reference["studies"], *MORE_STUDIES]:
        words = ["-m", "clusroc", "analyze", STUDIES / study["file"], "--model", "auto"]
        words += ["--formula", f"{study['marker']} ~ {study.get('covariate', 1)}"]
        words += ["--classes", study["classes"], "--order", ",".join(map(str, study.get("order", [0, 1])))]
        for key, flag in {
            "clusters": "--clusters",
            "direction": "--direction",
            "weights": "--sample-weights",
        }.items():
            if key in study:
                words += [flag, study[key]]
        commands[study["file"]] = words
    return commands


def show(job: str, seconds: float, imports: float, most: float) -> None:
    ratio = seconds / imports
    verdict = "met" if ratio <= most else "MISSED"
    print(f"| {job} | {seconds:.2f} | {imports:.2f} | {ratio:.1f} | {most} | {verdict} |", flush=True)


def main(names: list[str]) -> None:
    commands = real_studies()
    print("| Job | Seconds | Seconds to import | Ratio | Target | |\n|---|---|---|---|---|---|")
    seconds = cpu_seconds(*commands["psa.csv"])
    show("psa.csv, in the terminal", seconds, cpu_seconds("-c", FOR_TERMINAL), MOST_FOR_TERMINAL)
    imports = cpu_seconds("-c", FOR_WORD)
    for name in names or commands:
        show(f"{name}, to Word", cpu_seconds(*commands[name], "--report", "out.docx"), imports, MOST_FOR_WORD)


if __name__ == "__main__":
    main(sys.argv[1:])
