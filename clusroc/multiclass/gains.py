"""What one set of class probabilities gains over another."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from clusroc.aliases import Rng
from clusroc.arguments import check_choice
from clusroc.inference.options import Options
from clusroc.multiclass import definitions
from clusroc.multiclass.bootstrapped import Gain
from clusroc.multiclass.evaluation import MeasureEvaluation
from clusroc.multiclass.hypervolume.counting import MAX_TUPLES
from clusroc.multiclass.probabilities import ProbabilityArguments


def nri(
    classes: Any,
    before: Any,
    after: Any,
    *,
    data: Any = None,
    clusters: Any = None,
    weights: Any = "equal",
    refit: bool = False,
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    missing: str = "drop",
) -> Gain:
    """The net reclassification improvement: the gain in each class's CCP, and their weighted mean.

    With class weights c_k that sum to 1, NRI = Σ c_k (CCP_k after − CCP_k before).

    Parameters
    ----------
    classes : array-like
        Each subject's class.
    before, after : DataFrame, dict of columns, 2-D array or Model
        Two sets of probabilities for the same subjects, each as in `hum`.
    weights : {"equal", "prevalence"} or dict, default "equal"
        R's mcca uses "prevalence". A dict gives each class a weight; they are scaled to sum to 1.
    data, clusters, refit, level, n_boot, rng, n_jobs, progress, missing
        As in `hum`. Each resample serves both sets.

    Returns
    -------
    Gain

    Examples
    --------
    >>> from clusroc import multiclass
    >>> before = {"a": [0.8, 0.4, 0.6, 0.1], "b": [0.2, 0.6, 0.4, 0.9]}
    >>> after = {"a": [0.8, 0.7, 0.6, 0.1], "b": [0.2, 0.3, 0.4, 0.9]}
    >>> multiclass.nri(["a", "a", "b", "b"], before, after).estimate
    0.25
    """
    options = Options.for_bootstrap(level, n_boot, rng, n_jobs, progress)
    sets = {"before": before, "after": after}
    arguments = ProbabilityArguments(classes, sets, data, clusters, missing, allows_absent_classes=True)
    define = partial(definitions.CCP.with_class_weights, weights)
    return Gain(MeasureEvaluation(define, arguments, refit, options), "NRI")


def idi(
    classes: Any,
    before: Any,
    after: Any,
    *,
    data: Any = None,
    clusters: Any = None,
    weights: Any = "equal",
    refit: bool = False,
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    missing: str = "drop",
) -> Gain:
    """The integrated discrimination improvement: the gain in each class's R², and their weighted mean.

    With class weights c_k that sum to 1, IDI = Σ c_k (R²_k after − R²_k before).

    Parameters
    ----------
    classes, before, after, data, weights, clusters, refit, level, n_boot, rng, n_jobs, progress, missing
        As in `nri`.

    Returns
    -------
    Gain
    """
    options = Options.for_bootstrap(level, n_boot, rng, n_jobs, progress)
    sets = {"before": before, "after": after}
    arguments = ProbabilityArguments(classes, sets, data, clusters, missing)
    define = partial(definitions.R_SQUARED.with_class_weights, weights)
    return Gain(MeasureEvaluation(define, arguments, refit, options), "IDI")


def compare(
    classes: Any,
    before: Any,
    after: Any,
    *,
    data: Any = None,
    clusters: Any = None,
    measure: str = "hum",
    distance: str = "squared",
    max_tuples: int = MAX_TUPLES,
    refit: bool = False,
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    missing: str = "drop",
) -> Gain:
    """The gain in HUM or PDI from one set of probabilities to another.

    Parameters
    ----------
    classes, before, after, data, clusters, refit, level, n_boot, rng, n_jobs, progress, missing
        As in `nri`.
    measure : {"hum", "pdi"}, default "hum"
    distance, max_tuples
        As in `hum`; PDI has no use for them.

    Returns
    -------
    Gain
    """
    options = Options.for_bootstrap(level, n_boot, rng, n_jobs, progress)
    sets = {"before": before, "after": after}
    arguments = ProbabilityArguments(classes, sets, data, clusters, missing)
    define: Callable[[Sequence[Any]], definitions.MeasureDefinition] = definitions.pdi
    if check_choice("measure", measure, ("hum", "pdi")) == "hum":
        define = partial(definitions.hum, distance=distance, max_tuples=max_tuples, rng=rng)
    return Gain(MeasureEvaluation(define, arguments, refit, options), f"Gain in {measure.upper()}")
