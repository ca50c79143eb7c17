"""``clusroc.plan``: how many clusters, of what size, a study needs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import pandas as pd

from clusroc.accuracy.volume import chance
from clusroc.aliases import Rng
from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.methods import METHODS
from clusroc.arguments import check_choice, check_count, check_flag, check_fraction
from clusroc.data.points import At
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.inference.options import Options
from clusroc.limits import MAX_PLANNED_ROWS, MAX_SIMULATED_STUDIES
from clusroc.messages import Option
from clusroc.planning.counted import CLASS_OF_RATE, CountedAnalysis
from clusroc.planning.from_pilot import PilotMarker, study_from_pilot
from clusroc.planning.from_statement import markers_from_expected, markers_from_means, study_from_statement
from clusroc.planning.outcome import PlanOutcome
from clusroc.planning.request import PlannedStudy, PlanRequest
from clusroc.planning.result import PlanResult
from clusroc.planning.sizing import FEWEST_CLUSTERS, PlanGoal, Simulation
from clusroc.planning.studies import StudySize

MODELS = ("counted", "auto", *METHODS)
MEASURES = ("hum", "auc", "vus", *CLASS_OF_RATE)

# The defaults are written for three classes in clusters. They are known by identity, and adapted to any
# other study.
_CHANCE = chance(3)
_N_CLUSTERS = (10, 20, 40, 80)
_CLUSTER_SIZES = (10, 30)
_N_SUBJECTS = (50, 100, 200, 400)


class _DefaultCount(int):
    """A default that can be told from the same number typed by the user."""


_N_STUDIES = _DefaultCount(200)
# A search's designs lie close together, and 200 studies cannot tell their powers apart.
_N_STUDIES_OF_SEARCH = 1000


@documented
def plan(
    pilot: Fit | PilotMarker | None = None,
    at: At = None,
    *,
    n_clusters: int | Sequence[int] | str = _N_CLUSTERS,
    cluster_size: float | Sequence[float] | str = _CLUSTER_SIZES,
    width: float | None = None,
    power: float | None = None,
    null: float | None = None,
    null_vus: float = _CHANCE,
    measure: str = "hum",
    threshold: Any = None,
    against: Fit | PilotMarker | float | None = None,
    expected: float | None = None,
    prevalence: Any = None,
    icc: float | None = None,
    cluster_size_sd: float | None = None,
    one_class_per_cluster: bool = False,
    correlation: float | None = None,
    means: Sequence[float] | None = None,
    sigma_c: float | None = None,
    sigma: float | Sequence[float] | None = None,
    class_shares: Sequence[float] | None = None,
    model: str | None = None,
    n_studies: int = _N_STUDIES,
    inference: str = "jackknife",
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> PlanResult:
    """Find the size that a study needs, by simulating and analysing studies of each candidate size.

    The studies come from a ``pilot``, from an ``expected`` accuracy, or from ``means`` and SDs.

    Parameters
    ----------
    pilot : Fit, optional
        Its clusters are resampled, each with its own mix of classes and its own accuracy.
    at : DataFrame or dict, optional
        One covariate point of the pilot, to plan for the model's accuracy there.
    n_clusters : int, list of int or "auto"
        The candidates. "auto" searches for the number that gives the ``width`` and ``power``. It is the
        default if one of them is given with ``expected``, or with ``cluster_size="pilot"``.
    cluster_size : number, list of numbers or "pilot"
        The candidates; "pilot" keeps the pilot's own, unequal sizes. Without a pilot these are means. A
        size of 1 is for independent subjects, and is the default where nothing speaks of clusters.
    width : float, optional
        The greatest acceptable mean width of the interval, from limit to limit.
    power : float, optional
        The least acceptable chance that the whole interval lies above ``null``. For a difference from 0
        that is expected to be negative, it must lie below.
    null, null_vus : float, optional
        Two names for the value that the study must exclude. By default it is chance for a HUM, 0.5 for a
        rate, and 0 for a difference. For non-inferiority give minus the margin, such as -0.05.
    measure : {"hum", "sensitivity", "specificity"}, default "hum"
        "hum" is the AUC, VUS or HUM. A rate needs two classes.
    threshold : number, grade or a pair of them, optional
        For a rate, on the scale of the formula's left side. A difference needs one for each marker.
    against : Fit or float, optional
        To plan for the first marker minus a second in the same subjects: its fit, or its expected value.
    expected : float, optional
        Without a pilot, the true value of the measure.
    prevalence : float or list of float, optional
        The study's share of diseased subjects, or of each class. By default the pilot's.
    icc : float, optional
        With ``expected``, the intraclass correlation: for a HUM that of the marker within a class, and for
        a rate that of the test's yes-or-no results.
    cluster_size_sd : float, optional
        Without a pilot, the SD of the clusters' sizes.
    one_class_per_cluster : bool, default False
        Without a pilot, whether all members of a cluster have the same class, as a patient's visits may.
    correlation : float, optional
        With ``expected`` and ``against``, that of the two markers, in the same sense as ``icc``.
    means, sigma_c, sigma : optional
        Instead of ``expected``: the 2 to 8 class means, the SD of the cluster effect and the residual SDs.
    class_shares : list of float, optional
        As ``prevalence``, but in any proportion. With ``means`` they are equal by default.
    model : str, optional
        The analysis: "counted", as in the summary of `clusroc.analyze`, or a model of `clusroc.fit`. By
        default it is counted. But a model is fitted with ``at``, ``means`` or another ``inference``, and
        for one marker whose pilot has no covariates and a model that "auto" did not choose.
    n_studies : int, default 200
        How many studies to simulate per design. ``rng`` seeds them. A search for the power of a counted
        measure takes 1,000 unless it is given.
    {inference_keywords}

    Returns
    -------
    PlanResult

    Examples
    --------
    >>> import clusroc
    >>> plan = clusroc.plan(measure="sensitivity", expected=0.8, prevalence=0.25, width=0.2, rng=1)
    >>> 230 <= plan.recommended["n"] <= 290
    True
    """
    options = Options.checked(inference, level, n_boot, rng, n_jobs, progress)
    if options.method == "none":
        raise InputError("A plan is about intervals, so inference cannot be 'none'. Use 'jackknife'.")
    if model is not None:
        check_choice(Option("model"), model, MODELS)
    chose_n_studies = n_studies is not _N_STUDIES
    n_studies = check_count(Option("n_studies"), n_studies, 2, MAX_SIMULATED_STUDIES)
    measure = _read_measure(measure, threshold)
    one_class_per_cluster = check_flag(Option("one_class_per_cluster"), one_class_per_cluster)
    keeps_sizes = isinstance(cluster_size, str) and cluster_size == "pilot"
    of_expected = {"expected": expected, "icc": icc, "correlation": correlation}
    of_means = {"means": means, "sigma_c": sigma_c, "sigma": sigma}
    of_clusters = {"cluster_size_sd": cluster_size_sd, "one_class_per_cluster": one_class_per_cluster or None}

    if pilot is not None:
        _refuse_any(of_expected | of_means | of_clusters, "a pilot, which shows that itself")
        markers = [_pilot_marker(fit) for fit in (pilot, against) if fit is not None]
        has_clusters = markers[0].study.clusters is not None
    elif expected is not None:
        _refuse_any(of_means | {"at": at}, "an expected value")
        has_clusters = icc is not None or cluster_size_sd is not None or one_class_per_cluster
        if has_clusters and cluster_size is _CLUSTER_SIZES:
            raise InputError("Clusters need their mean size. Give ", Option("cluster_size"), ".")
    elif all(value is not None for value in of_means.values()):
        _refuse_any(of_expected | {"at": at, "against": against}, "means and SDs")
        has_clusters = True
    else:
        raise InputError(
            "A plan needs either a pilot from clusroc.fit, an expected value with the prevalence, or all of "
            "means, sigma_c and sigma."
        )

    is_independent = not has_clusters and (cluster_size is _CLUSTER_SIZES or keeps_sizes)
    sizes = None
    if pilot is None or not keeps_sizes:
        given = 1 if is_independent and not keeps_sizes else cluster_size
        sizes = _read_cluster_sizes(given, are_means=pilot is None)
    if is_independent or sizes == [1]:
        options = replace(options, unit="subject")
    request = PlanRequest(measure, threshold, prevalence, class_shares, model, options)
    notes = Notes()
    if pilot is not None:
        planned = study_from_pilot(markers, at, sizes, request, notes)
    else:
        assert sizes is not None
        if expected is None:
            stated = markers_from_means(means, sigma_c, sigma, request)
        else:
            stated = markers_from_expected(expected, against, correlation, icc, max(sizes) > 1, request)
        size_sd = _read_size_sd(cluster_size_sd, sizes)
        planned = study_from_statement(stated, sizes, size_sd, one_class_per_cluster, request, notes)

    goal = _read_goal(width, power, null, null_vus, planned)
    simulation = Simulation(planned.source, planned.analysis, options)
    if n_clusters is _N_CLUSTERS and goal.is_set and (keeps_sizes or expected is not None):
        n_clusters = "auto"
    elif n_clusters is _N_CLUSTERS and is_independent:
        n_clusters = _N_SUBJECTS
    if isinstance(n_clusters, str) and n_clusters == "auto":
        designs = _searched_designs(planned, goal, simulation, n_studies)
        if power is not None and isinstance(planned.analysis, CountedAnalysis) and not chose_n_studies:
            n_studies = _N_STUDIES_OF_SEARCH
    else:
        designs = _listed_designs(n_clusters, planned.cluster_sizes)
    return PlanResult(PlanOutcome(planned, goal, options, designs, simulation.run(designs, n_studies)), notes)


def _read_measure(measure: Any, threshold: Any) -> str:
    measure = check_choice(
        Option("measure"), measure.lower() if isinstance(measure, str) else measure, MEASURES
    )
    if measure in CLASS_OF_RATE:
        return str(measure)
    if threshold is not None:
        raise InputError(
            "A threshold is for a rate. Give ", Option("measure", "sensitivity"), " or specificity with it."
        )
    return "hum"


def _refuse_any(keywords: Mapping[str, Any], source: str) -> None:
    for name, value in keywords.items():
        if value is not None:
            raise InputError(
                "A plan needs either a pilot or stated values of one kind, and ",
                Option(name),
                f" does not go with {source}. Leave it out.",
            )


def _pilot_marker(fit: Any) -> PilotMarker:
    if isinstance(fit, PilotMarker):
        return fit
    if not isinstance(fit, Fit):
        raise InputError(
            f"A pilot, and what it is planned against, must come from clusroc.fit, not {fit!r:.60}."
        )
    return PilotMarker.of_fit(fit)


def _candidates(values: Any) -> list[Any]:
    """An empty list stays whole, so that an error can show it."""
    listed = list(values) if pd.api.types.is_list_like(values) else []
    return listed or [values]


def _read_cluster_sizes(cluster_size: Any, *, are_means: bool) -> list[float]:
    """Only a mean may be a fraction."""
    sizes: set[float] = set()
    for size in _candidates(cluster_size):
        if isinstance(size, str):
            hint = "" if are_means else ", or 'pilot' alone"
            raise InputError(Option("cluster_size"), f" must be one or more numbers{hint}, not {size!r}.")
        if are_means and isinstance(size, float) and 1 < size < MAX_PLANNED_ROWS and size % 1:
            sizes.add(size)
        else:
            sizes.add(check_count(Option("cluster_size"), size, 1, MAX_PLANNED_ROWS))
    return sorted(sizes)


def _read_size_sd(sd: Any, mean_sizes: Sequence[float]) -> float:
    if sd is None:
        return 0.0
    if not isinstance(sd, Real) or not 0 <= float(sd) <= MAX_PLANNED_ROWS:
        raise InputError(Option("cluster_size_sd"), f" must be a number from 0 up, not {sd!r}.")
    if float(sd) > 0 and min(mean_sizes) == 1:
        raise InputError("Sizes with a mean of 1 cannot vary. Give a greater ", Option("cluster_size"), ".")
    return float(sd)


def _read_goal(width: Any, power: Any, null: Any, null_vus: Any, planned: PlannedStudy) -> PlanGoal:
    if null is not None and null_vus is not _CHANCE:
        raise InputError("null and null_vus are two names for one value. Give one of them.")
    option = Option("null" if null_vus is _CHANCE else "null_vus")
    given = null if null_vus is _CHANCE else null_vus
    if not planned.is_difference:
        default = 0.5 if planned.measure in CLASS_OF_RATE else chance(planned.n_classes)
        null = default if given is None else check_fraction(option, given, 0.5)
    elif given is None or (isinstance(given, Real) and -1 < float(given) < 1):
        null = float(given or 0)
    else:
        raise InputError(option, f" must lie between -1 and 1 for a difference, not {given!r}.")
    second_is_better = planned.is_difference and null == 0 and _typical_value(planned) < 0
    return PlanGoal(
        width=None if width is None else check_fraction(Option("width"), width, 0.1),
        power=None if power is None else check_fraction(Option("power"), power, 0.8),
        null=null,
        side=-1 if second_is_better else 1,
    )


def _typical_value(planned: PlannedStudy) -> float:
    return planned.true_value(StudySize(max(_N_CLUSTERS), planned.cluster_sizes[0]))


def _listed_designs(n_clusters: Any, cluster_sizes: Sequence[float]) -> list[StudySize]:
    option = Option("n_clusters")
    numbers = {
        check_count(option, number, FEWEST_CLUSTERS, MAX_PLANNED_ROWS) for number in _candidates(n_clusters)
    }
    designs = [StudySize(number, size) for number in sorted(numbers) for size in cluster_sizes]
    largest = max(design.n_rows for design in designs)
    if largest > MAX_PLANNED_ROWS:
        raise InputError(
            f"A study of {largest:,} subjects passes the limit of {MAX_PLANNED_ROWS:,}. Plan a smaller one."
        )
    return designs


def _searched_designs(
    planned: PlannedStudy, goal: PlanGoal, simulation: Simulation, n_studies: int
) -> list[StudySize]:
    if not goal.is_set:
        raise InputError("A search needs a goal. Give ", Option("width"), ", ", Option("power"), " or both.")
    value = _typical_value(planned)
    if goal.power is not None and goal.side * (value - goal.null) <= 0:
        raise InputError(
            f"No study can show that {planned.subject} is above {goal.null:g}, since it is taken to be "
            f"{value:.3g}. Give a lower ",
            Option("null"),
            ".",
        )
    searches = [simulation.sizes_near_goal(goal, size, n_studies) for size in planned.cluster_sizes]
    return [design for designs in searches for design in designs]
