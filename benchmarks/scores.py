"""Combined scores: bias and coverage on simulated studies, and the cost of a large study.

python benchmarks/scores.py coverage [STUDIES [SEED]]
python benchmarks/scores.py speed

The truth is how the very score and rule that a study gave do in a large new sample of its population.
"""

import sys
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

import clusroc
from clusroc.models.logistic import fit_logistic
from clusroc.rules.score import class_probabilities, score_of
from clusroc.scores.validation import counted_hum

POPULATION_ROWS = 12_000


class Design(NamedTuple):
    """``effects`` are the markers' shifts from one class to the next, in SDs."""

    kind: str
    n_classes: int
    n_clusters: int
    cluster_size: int
    effects: tuple[float, ...]


DESIGNS = [
    Design("noise", 2, 12, 15, (0,) * 3),
    Design("noise", 2, 12, 15, (0,) * 15),
    Design("noise", 3, 15, 12, (0,) * 8),
    Design("noise", 4, 12, 20, (0,) * 5),
    Design("normal", 2, 12, 15, (0.9, 0.6, 0.3)),
    Design("normal", 2, 40, 5, (0.5,) * 5 + (0,) * 10),
    Design("normal", 3, 12, 20, (0.8, 0.5, 0.5, 0.2) + (0,) * 11),
    Design("normal", 4, 16, 15, (1.0, 0.7, 0.4)),
    Design("strong", 2, 14, 10, (2.0, 1.5, 1.5, 1.0, 0, 0)),
    Design("skewed", 3, 12, 15, (0.9, 0.7, 0.5, 0)),
    Design("binary", 2, 15, 12, (0.9, 0.7, 0.5, 0)),
    Design("rare cases", 2, 25, 12, (0.9, 0.7, 0.5, 0, 0)),
    Design("unequal clusters", 2, 12, 20, (0.8, 0.5, 0.3, 0, 0)),
    Design("one class a cluster", 2, 24, 6, (0.9, 0.6, 0.3, 0)),
    Design("equal markers", 2, 20, 6, (0.7,) * 6),
    Design("equal markers", 3, 12, 10, (1.5,) * 4),
]


def simulate(generator: np.random.Generator, design: Design, sizes: np.ndarray) -> pd.DataFrame:
    """The markers are correlated. Clusters differ in their level of each, and in their mix of classes."""
    clusters = np.repeat(np.arange(len(sizes)), sizes)
    log_odds = generator.normal(0, 0.5, (len(sizes), 1)) * np.linspace(-1, 1, design.n_classes)
    if design.kind == "rare cases":
        log_odds[:, 1] -= 2.4
    classes = np.argmax(log_odds[clusters] + generator.gumbel(size=(len(clusters), design.n_classes)), axis=1)
    if design.kind == "one class a cluster":
        classes = clusters % design.n_classes
    n_markers = len(design.effects)
    markers = classes[:, None] * np.array(design.effects)
    markers = markers + generator.normal(0, 0.45, (len(sizes), n_markers))[clusters]
    markers += generator.normal(0, 0.4, (len(clusters), 1)) + generator.normal(0, 0.8, markers.shape)
    if design.kind == "skewed":
        markers = np.exp(markers)
    if design.kind == "binary":
        markers = (markers > 0.6).astype(float)
    return pd.DataFrame(markers).add_prefix("x").assign(stage=classes, site=clusters)


def formula_of(design: Design) -> str:
    return "stage ~ " + " + ".join(f"x{number}" for number in range(len(design.effects)))


def one_study(generator: np.random.Generator, design: Design, population: pd.DataFrame) -> dict[str, float]:
    sizes = np.full(design.n_clusters, design.cluster_size)
    if design.kind == "unequal clusters":
        sizes = np.ceil(sizes * generator.lognormal(-0.4, 0.9, len(sizes))).astype(int)
    score = clusroc.combine(formula_of(design), simulate(generator, design, sizes), clusters="site")
    findings = score._findings
    classes = population["stage"].to_numpy()
    matrix = np.column_stack([np.ones(len(classes)), population.iloc[:, :-2]])
    scores = score_of(class_probabilities(matrix, findings.coefficients))
    truth = counted_hum(classes, scores)
    best = findings.best_single
    true_gain = truth - counted_hum(classes, best.sign * population[best.name].to_numpy())
    _, thresholds, point = score._cutoffs[0]
    calls = np.sum(scores[:, None] > thresholds, axis=1)
    true_rates = np.bincount(classes, calls == classes) / np.bincount(classes)
    rates = point.to_frame()[: design.n_classes]
    validated, apparent, *_ = score.to_frame().itertuples()
    gain = score.gain
    return {
        "Truth": truth,
        "Apparent bias": apparent.estimate - truth,
        "Bias": validated.estimate - truth,
        "Covered": validated.ci_low <= truth <= validated.ci_high,
        "Gain's bias": gain["estimate"] - true_gain,
        "Gain covered": gain["ci_low"] <= true_gain <= gain["ci_high"],
        "Rates' bias": np.mean(rates["estimate"] - true_rates),
        "Rates covered": np.mean((rates["ci_low"] <= true_rates) & (true_rates <= rates["ci_high"])),
    }


def coverage(n_studies: int = 300, seed: int = 2024) -> None:
    for number, design in enumerate(DESIGNS):
        generator = np.random.default_rng([seed, number])
        population = simulate(generator, design, np.ones(POPULATION_ROWS, dtype=int))
        means = pd.DataFrame([one_study(generator, design, population) for _ in range(n_studies)]).mean()
        if number == 0:
            print("| Design | Classes | Markers | Clusters |", " | ".join(means.index), "|")
            print("|---" * (4 + len(means)) + "|")
        cells = [f"{mean:.1%}" if "overed" in name else f"{mean:z.3f}" for name, mean in means.items()]
        sizes = f"{design.n_classes} | {len(design.effects)} | {design.n_clusters}"
        print(f"| {design.kind} | {sizes} |", " | ".join(cells), "|", flush=True)


def seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def speed(n_classes: int) -> None:
    design = Design("normal", n_classes, 100, 100, (0.4,) * 10)
    data = simulate(np.random.default_rng(1), design, np.full(design.n_clusters, design.cluster_size))
    matrix = np.column_stack([np.ones(len(data)), data.iloc[:, :-2]])
    plain = seconds(lambda: fit_logistic(matrix, data["stage"].to_numpy()), 10)
    whole = seconds(lambda: clusroc.combine(formula_of(design), data, clusters="site"), 3)
    print(f"{n_classes} classes, 10,000 rows, 10 markers: {whole / plain:.0f} plain fits ({whole:.2f} s)")


if __name__ == "__main__":
    warnings.simplefilter("ignore", clusroc.ClusrocWarning)
    if sys.argv[1:2] == ["speed"]:
        print("Target: at most 100 plain logistic fits")
        for n_classes in (2, 3, 4):
            speed(n_classes)
    else:
        coverage(*map(int, sys.argv[2:]))
