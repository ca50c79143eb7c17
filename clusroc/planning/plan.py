"""``clusroc.plan``: how many clusters, of what size, a study needs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import chance, measure_name
from clusroc.aliases import Array, Figure, Rng
from clusroc.analysis.fit import Fit
from clusroc.analysis.fitting.many_markers import marker_volumes
from clusroc.analysis.fitting.methods import MARGINAL, METHODS, NamedModel, check_model
from clusroc.arguments import check_count, check_fraction
from clusroc.data.points import At
from clusroc.docstrings import documented
from clusroc.errors import InputError, Notes
from clusroc.inference.intervals import probability_interval
from clusroc.inference.options import Options
from clusroc.inference.parallel import run_batches, spawn_seeds
from clusroc.limits import MAX_PLANNED_ROWS, MAX_SIMULATED_STUDIES, batch_slices
from clusroc.messages import Option
from clusroc.models.layout import Layout
from clusroc.planning.population import PlannedPopulation
from clusroc.results.base import Result
from clusroc.wording import in_words

# These share their classes and covariates, so that the solver takes them as one batch.
_STUDIES_PER_DESIGN = 5
# The defaults are written for three classes in clusters, and are adapted to any other study.
_CHANCE, _N_CLUSTERS, _CLUSTER_SIZES = chance(3), (10, 20, 40, 80), (10, 30)
_N_SUBJECTS = (50, 100, 200, 400)


@documented
class PlanResult(Result):
    """What each candidate design would give, over simulated studies.

    ``to_frame()`` has a row per design: ``n_clusters``, ``cluster_size``, the subjects ``n``, the true
    ``vus`` (or ``auc``, or ``hum``), the mean ``width`` of its interval, the ``power`` with its simulation
    error ``se_power``, the interval's ``coverage``, the studies that gave an interval ``n_used``, and,
    if a width or power was asked for, whether the design is ``enough``.

    Attributes
    ----------
    recommended : pandas.Series or None
        The row with the fewest subjects that is enough.
    """

    def __init__(
        self,
        designs: pd.DataFrame,
        limits: Array,
        population: PlannedPopulation,
        targets: tuple[float | None, float | None, float],
        options: Options,
        notes: Notes,
    ) -> None:
        """``limits`` (designs, studies, 2) are NaN for a study without an interval."""
        self._width, self._power, null_vus = targets
        self._null_vus, self._measure = null_vus, measure_name(population.n_classes)
        low, high, n_studies = limits[..., 0], limits[..., 1], limits.shape[1]
        truth = np.array([population.hum(np.ones(number)) for number in designs["n_clusters"]])
        used = np.isfinite(low).sum(axis=1)
        among_used = np.where(used > 0, used, np.nan)
        power = np.mean(low > null_vus, axis=1)
        self._table: dict[str, Array] = {
            "n": designs.prod(axis=1).to_numpy(),
            self._measure.lower(): truth,
            "width": np.nansum(high - low, axis=1) / among_used,
            "power": power,
            "se_power": np.sqrt(power * (1 - power) / n_studies),
            "coverage": np.sum((low <= truth[:, None]) & (truth[:, None] <= high), axis=1) / among_used,
            "n_used": used,
        }
        mostly_usable = used >= 0.9 * n_studies
        if not mostly_usable.all():
            notes.warn(
                f"As few as {used.min():,} of {n_studies:,} simulated studies gave an interval; the others "
                "could not be fitted or had their means out of order. They count against the power."
            )
        facts = [
            *population.facts,
            *[("Model", population.method.name)] * (not population.method.is_published),
            ("Inference", options.describe() + f", {100 * options.level:g}% intervals"),
            ("Power", f"the share of intervals above {self._with_article} of {null_vus:.4g}"),
            ("Simulated studies", f"{n_studies:,} per design"),
        ]
        self._choice = None
        if self._width is not None or self._power is not None:
            enough = (
                mostly_usable & (self._table["width"] <= (self._width or 1)) & (power >= (self._power or 0))
            )
            self._table["enough"] = enough
            wanted = {"width <=": self._width, "power >=": self._power}
            facts.append(
                ("Wanted", " and ".join(f"{name} {value:g}" for name, value in wanted.items() if value))
            )
            if enough.any():
                self._choice = int(np.argmin(np.where(enough, self._table["n"], np.inf)))
                facts.append(
                    ("Smallest that is enough", "{} clusters of {}".format(*designs.iloc[self._choice]))
                )
            else:
                notes.warn("None of these designs is enough. Try more clusters, or larger ones.")
        super().__init__("Study designs", designs, facts, notes)

    @property
    def _with_article(self) -> str:
        return f"{'an' if self._measure == 'AUC' else 'a'} {self._measure}"

    @property
    def recommended(self) -> pd.Series | None:
        return None if self._choice is None else self.to_frame().astype(object).iloc[self._choice]

    def plot(self, figure: Any = None) -> "Figure":
        """The interval's width and the power against the number of clusters, a line per cluster size.

        {in_figure}
        """
        from clusroc.figures.planning import plot_plan

        facts = dict(self._facts)
        return plot_plan(
            self.to_frame(),
            wanted=(self._width, self._power),
            choice=self._choice,
            labels=(
                f"Mean width of the {self._measure} interval",
                f"Power to show {self._with_article} above {self._null_vus:.3g}",
            ),
            title=(f"Simulated studies: {facts['Simulated studies']}; {facts['Inference']}",),
            figure=figure,
        )

    def _columns(self) -> Mapping[str, Any]:
        return self._table


@documented
def plan(
    pilot: Fit | None = None,
    at: At = None,
    *,
    n_clusters: int | Sequence[int] = _N_CLUSTERS,
    cluster_size: int | Sequence[int] = _CLUSTER_SIZES,
    width: float | None = None,
    power: float | None = None,
    null_vus: float = _CHANCE,
    means: Sequence[float] | None = None,
    sigma_c: float | None = None,
    sigma: float | Sequence[float] | None = None,
    class_shares: Sequence[float] | None = None,
    model: str | None = None,
    n_studies: int = 200,
    inference: str = "jackknife",
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> PlanResult:
    """Simulate studies of each candidate size, and report the width and power of their HUM intervals.

    Parameters
    ----------
    pilot : Fit, optional
        Its estimates are the truth, and its subjects' covariates are drawn with replacement.
    at : DataFrame or dict, optional
        The pilot's covariate point that the plan is for.
    n_clusters, cluster_size : int or list of int
        Every combination is a candidate. Clusters have equal sizes and the same expected mix of classes.
        A size of 1 is for independent subjects; a pilot without clusters has that, and 50 to 400 of them.
    width : float, optional
        The greatest acceptable mean width of the interval.
    power : float, optional
        The least acceptable chance that the whole interval lies above ``null_vus``.
    null_vus : float, default chance
        The HUM that the study must exclude.
    means, sigma_c, sigma : optional
        Without a pilot: the 2 to 8 class means, the SD of the cluster effect and the residual SDs.
    class_shares : list of float, optional
        By default the pilot's, or equal.
    model : str, optional
        The one that will be fitted, as in `clusroc.fit`. By default the pilot's, or what `clusroc.fit` takes.
    n_studies : int, default 200
        How many studies to simulate per design. ``rng`` seeds them.
    {inference_keywords}

    Returns
    -------
    PlanResult
    """
    options, notes = Options.checked(inference, level, n_boot, rng, n_jobs, progress), Notes()
    if options.method == "none":
        raise InputError("A plan is about intervals, so inference cannot be 'none'. Use 'jackknife'.")
    given = [value is not None for value in (means, sigma_c, sigma)]
    if isinstance(pilot, Fit) and not any(given):
        population = PlannedPopulation.from_pilot(pilot._estimator, at, class_shares, notes)
    elif pilot is None and at is None and all(given):
        population = PlannedPopulation.stated(means, sigma_c, sigma, class_shares)
    else:
        raise InputError(
            "A plan needs either a pilot from clusroc.fit, with at, or all of means, sigma_c and sigma."
        )
    if not population.shares.all():
        raise InputError(
            f"A study needs all {in_words(population.n_classes)} classes. Give each a share above 0 in "
            "class_shares."
        )
    targets = (
        None if width is None else check_fraction("width", width, 0.1),
        None if power is None else check_fraction("power", power, 0.8),
        chance(population.n_classes) if null_vus is _CHANCE else check_fraction("null_vus", null_vus, 0.5),
    )
    if pilot is not None and pilot._estimator.study.clusters is None and cluster_size is _CLUSTER_SIZES:
        cluster_size, n_clusters = 1, _N_SUBJECTS if n_clusters is _N_CLUSTERS else n_clusters
    designs = _designs(n_clusters, cluster_size)
    population = replace(population, method=_method(model, population.method, designs, notes))
    if population.n_spread and not population.method.kind.estimates_scale:
        raise InputError(
            "The pilot has ",
            Option("spread"),
            ", which only the rank model takes. Leave out ",
            Option("model"),
            ".",
        )
    if population.method.is_published and population.n_classes != 3:
        raise InputError("The published model is for three classes. Use ", Option("model", "mixed"), ".")
    if (designs["cluster_size"] == 1).all():
        options = replace(options, unit="subject")
    if population.method.kind.has_cluster_effect and (designs["cluster_size"] == 1).any():
        raise InputError(
            f"Under the {population.method.name} model cluster_size must be a whole number from 2 up. For "
            "independent subjects use ",
            MARGINAL,
            ".",
        )
    n_studies = check_count("n_studies", n_studies, 2, MAX_SIMULATED_STUDIES)
    parts = batch_slices(n_studies, _STUDIES_PER_DESIGN)
    shapes = [(*design, part.stop - part.start) for design in designs.to_numpy().tolist() for part in parts]
    limits = run_batches(
        partial(_interval_limits, population, options),
        zip(spawn_seeds(options.seed, len(shapes)), shapes, strict=True),
        n_tasks=len(shapes),
        n_jobs=n_jobs,
        progress=progress,
        label="Simulating",
    )
    return PlanResult(
        designs, np.concatenate(limits).reshape(len(designs), -1, 2), population, targets, options, notes
    )


def _method(model: str | None, default: NamedModel, designs: pd.DataFrame, notes: Notes) -> NamedModel:
    check_model(model)
    if model is not None and model != "auto":
        return METHODS[model]
    method = METHODS["mixed"] if model == "auto" and default.is_published else default
    if method.kind.has_cluster_effect and (designs["cluster_size"] == 1).all():
        method = METHODS["marginal"]
    if model == "auto":
        notes.add(f"A plan fits the {method.title} to every simulated study, without the check.")
    return method


def _designs(n_clusters: Any, cluster_size: Any) -> pd.DataFrame:
    choices = {}
    for name, values, least in (("n_clusters", n_clusters, 3), ("cluster_size", cluster_size, 1)):
        listed = list(values) if pd.api.types.is_list_like(values) else [values]
        choices[name] = sorted(
            {check_count(name, value, least, MAX_PLANNED_ROWS) for value in listed or [values]}
        )
    designs = pd.MultiIndex.from_product(list(choices.values()), names=list(choices)).to_frame(index=False)
    if (largest := designs.prod(axis=1).max()) > MAX_PLANNED_ROWS:
        raise InputError(
            f"A study of {largest:,} subjects passes the limit of {MAX_PLANNED_ROWS:,}. Plan a smaller one."
        )
    return designs


def _interval_limits(
    population: PlannedPopulation, options: Options, task: tuple[np.random.SeedSequence, tuple[int, ...]]
) -> Array:
    """(studies, 2)."""
    generator, (n_clusters, size, n_studies) = np.random.default_rng(task[0]), task[1]
    clusters = np.repeat(np.arange(n_clusters), size)
    classes, matrix, markers = population.draw(generator, clusters, n_studies)
    layout = _layout_if_identified(population, matrix, classes, clusters)
    if layout is None:
        return np.full((n_studies, 2), np.nan)
    found = marker_volumes(
        population.method.kind.fit(layout, markers, population.settings),
        np.tile(np.arange(population.n_classes), (n_studies, 1)),
        population.point,
        population.method.components(np.ones(n_clusters)),
        replace(options, seed=int(generator.integers(2**63))),
    )
    hum = np.where(found.ordered | (not population.method.is_published), found.hum, np.nan)
    return np.hstack(probability_interval(hum, found.se, options.level, "logit", found.df))


def _layout_if_identified(
    population: PlannedPopulation, matrix: Array, classes: Array, clusters: Array
) -> Layout | None:
    width = matrix.shape[1] - population.n_spread
    for i in range(population.n_classes):
        if np.sum(classes == i) <= width or not _has_full_rank(matrix[classes == i, 1:width]):
            return None
    if not _has_full_rank(matrix[:, width:]):
        return None
    layout = Layout.build(matrix, classes, clusters, n_spread=population.n_spread)
    return layout if population.method.kind.is_identified(layout) else None


def _has_full_rank(rows: Array) -> bool:
    """Beside an intercept."""
    ranges = np.ptp(rows, axis=0)
    return bool(
        ranges.all() and (not ranges.size or np.linalg.matrix_rank((rows - rows[0]) / ranges) == ranges.size)
    )
