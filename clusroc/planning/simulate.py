"""``clusroc.simulate``: a study drawn from the model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from clusroc.aliases import Array, Rng
from clusroc.arguments import check_numbers
from clusroc.errors import InputError, warn
from clusroc.inference.parallel import spawn_seeds
from clusroc.limits import MAX_CLASSES, MAX_SIMULATED_ROWS
from clusroc.models import boxcox
from clusroc.variables.checks import as_frame, as_numbers, require_finite
from clusroc.wording import in_words

_RESERVED_COLUMNS = ("cluster", "stage", "y")
_MOST_REDRAWS = 100
_MOST_REDRAWN_SHARE = 0.01
# The defaults are written for three classes, and stand for any number.
_ALIKE = (1.0, 1.0, 1.0)
_NUMBERED = (1, 2, 3)


def simulate(
    cluster_sizes: ArrayLike,
    coefficients: ArrayLike = (0.0, 1.0, 2.0),
    *,
    sigma_c: float = 0.5,
    sigma: ArrayLike = _ALIKE,
    class_shares: ArrayLike = _ALIKE,
    covariates: pd.DataFrame | None = None,
    boxcox_lambda: float | None = None,
    class_labels: Sequence[Any] = _NUMBERED,
    rng: Rng = None,
) -> pd.DataFrame:
    """Draw a study of 2 to 8 classes from the mixed model.

    Parameters
    ----------
    cluster_sizes : list of int
        The number of subjects in each cluster, such as ``[20] * 15``. Ones give independent subjects.
    coefficients : array of shape (K,) or (K, p)
        Each class's mean, or a row per class with its intercept and then a slope per covariate.
    sigma_c : float, default 0.5
        The SD of the cluster effect.
    sigma : float or K floats, default 1
        The residual SD of each class.
    class_shares : array of shape (K,) or (clusters, K), default equal
        The relative chance of each class, for all clusters or for each.
    covariates : pandas.DataFrame, optional
        A numeric column per slope and a row per subject. By default they are standard normal, and named
        ``x``, or ``x1``, ``x2`` and so on.
    boxcox_lambda : float, optional
        If given, the model describes the marker's Box-Cox transform. A value that no marker can have is
        drawn again, with a warning if more than 1% are.
    class_labels : K labels, default 1 to K
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    pandas.DataFrame
        ``cluster`` (from 1), ``stage`` (the class), the covariates and the marker ``y``.

    Examples
    --------
    >>> import clusroc
    >>> study = clusroc.simulate([20] * 15, [[0, 0.3], [1, 0.5], [2.2, 0.4]], sigma_c=0.7, rng=1)
    >>> list(study.columns), len(study)
    (['cluster', 'stage', 'x', 'y'], 300)
    """
    sizes = _read_sizes(cluster_sizes)
    by_class = _read_coefficients(coefficients)
    intercepts = by_class[:, 0]
    slopes = by_class[:, 1:]
    n_classes = len(by_class)
    sds = read_sds(sigma_c, 1.0 if sigma is _ALIKE else sigma, n_classes)
    shares = read_shares(None if class_shares is _ALIKE else class_shares, len(sizes), n_classes)
    labels = _read_labels(range(1, n_classes + 1) if class_labels is _NUMBERED else class_labels, n_classes)
    power = None if boxcox_lambda is None else check_numbers("boxcox_lambda", [boxcox_lambda], 1, "0.5")[0]

    generator = np.random.default_rng(spawn_seeds(rng, 1)[0])
    clusters = np.repeat(np.arange(len(sizes)), sizes)
    classes = draw_classes(generator, shares[clusters])
    table = _read_covariates(covariates, (len(clusters), slopes.shape[1]), generator)
    means = intercepts[classes] + np.vecdot(slopes[classes], table.to_numpy(dtype=float))
    marker, n_redrawn = draw_markers(generator, means, classes, clusters, sds, power)
    if n_redrawn > _MOST_REDRAWN_SHARE * len(marker):
        warn(
            f"{n_redrawn:,} of {len(marker):,} values had no Box-Cox back-transform and were drawn again, so "
            "the study departs from the model. Move the means away from -1/lambda, or shrink the SDs."
        )
    groups = pd.DataFrame({"cluster": clusters + 1, "stage": pd.Index(labels)[classes]})
    return pd.concat([groups, table], axis=1).assign(y=marker)


def draw_classes(generator: np.random.Generator, shares: Array) -> Array:
    """A class for each row of shares (n, K), by inverting the distribution function."""
    uniform = generator.random(len(shares))
    boundaries = shares.cumsum(axis=1)[:, :-1]
    return np.sum(uniform[:, None] >= boundaries, axis=1)


def draw_markers(
    generator: np.random.Generator,
    means: Array,
    classes: Array,
    clusters: Array,
    sds: Array,
    power: float | None,
) -> tuple[Array, int]:
    """Markers from the random-intercept model y = μ + σ_c α + σ_i ε, and how many were drawn again.

    ``means`` has each subject's μ, and ``sds`` has σ_c and then each class's σ_i. With a Box-Cox ``power``
    λ, y is the transformed marker, which exists only where λy > −1.
    """
    cluster_sd = sds[0]
    residual_sds = sds[1:][classes]
    cluster_effects = cluster_sd * generator.standard_normal(clusters.max() + 1)
    values = generator.normal(means + cluster_effects[clusters], residual_sds)
    if power is None:
        return values, 0
    n_redrawn = int(np.sum(power * values <= -1))
    for _ in range(_MOST_REDRAWS):
        impossible = power * values <= -1
        if not impossible.any():
            break
        # The cluster effect may be to blame, so it is drawn again too.
        values[impossible] = generator.normal(means, np.hypot(cluster_sd, residual_sds))[impossible]
    with np.errstate(over="ignore"):
        markers = np.exp(boxcox.inverse(values, power))
    if not (np.isfinite(markers) & (markers > 0)).all():
        raise InputError(
            f"With lambda {power:g} these means and SDs give values that no positive marker has as its "
            "Box-Cox transform. Bring the means nearer to 0, or shrink the SDs."
        )
    return markers, n_redrawn


def _numbers(values: Any) -> Array:
    """Empty unless all are finite numbers, so that the caller's check of the shape refuses them."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        return np.empty(0)
    return numbers if np.isfinite(numbers).all() else np.empty(0)


def _read_sizes(cluster_sizes: Any) -> Array:
    sizes = _numbers(cluster_sizes)
    if sizes.ndim != 1 or not sizes.size or (sizes < 1).any() or (sizes % 1).any():
        raise InputError("cluster_sizes must list a whole number >= 1 for each cluster, such as [20] * 15.")
    if sizes.sum() > MAX_SIMULATED_ROWS:
        raise InputError(
            f"{sizes.sum():,.0f} subjects pass the limit of {MAX_SIMULATED_ROWS:,}. Ask for fewer."
        )
    return sizes.astype(int)


def read_sds(sigma_c: Any, sigma: Any, n_classes: int) -> Array:
    """σ_c, and then each class's residual SD."""
    by_class = [sigma] * n_classes if np.isscalar(sigma) else sigma
    residual = check_numbers("sigma", by_class, n_classes, str((1,) * n_classes))
    cluster = _numbers(sigma_c)
    if cluster.shape != () or cluster < 0 or (residual <= 0).any():
        raise InputError(f"sigma_c must be a number >= 0 and sigma > 0, not {sigma_c!r} and {sigma!r}.")
    return np.append(cluster, residual)


def read_shares(class_shares: Any, n_clusters: int, n_classes: int) -> Array:
    """(clusters, K), with rows that sum to 1."""
    shares = np.ones(n_classes) if class_shares is None else _numbers(class_shares)
    has_right_shape = shares.shape in ((n_classes,), (n_clusters, n_classes))
    if not has_right_shape or (shares < 0).any() or not shares.sum(axis=-1).all():
        raise InputError(
            f"class_shares must be {in_words(n_classes)} numbers >= 0 that are not all 0, one for each "
            "class, or such a row for each cluster."
        )
    return np.broadcast_to(shares / shares.sum(axis=-1, keepdims=True), (n_clusters, n_classes))


def _read_labels(class_labels: Any, n_classes: int) -> list[Any]:
    labels = list(class_labels) if pd.api.types.is_list_like(class_labels) else []
    if not all(map(np.isscalar, labels)) or not len(labels) == len(set(labels)) == n_classes:
        raise InputError(
            f"class_labels must be {in_words(n_classes)} different labels, not {class_labels!r}."
        )
    return labels


def _read_coefficients(coefficients: Any) -> Array:
    numbers = _numbers(coefficients)
    if numbers.ndim not in (1, 2) or not 2 <= len(numbers) <= MAX_CLASSES or not numbers.size:
        raise InputError(
            f"coefficients must be 2 to {MAX_CLASSES} means, such as (0, 1, 2), or a row per class with its "
            "intercept and slopes, such as [[0, 0.3], [1, 0.5], [2, 0.4]]."
        )
    return numbers.reshape(len(numbers), -1)


def _read_covariates(covariates: Any, shape: tuple[int, int], generator: np.random.Generator) -> pd.DataFrame:
    if covariates is None:
        names = ["x"] if shape[1] == 1 else [f"x{number + 1}" for number in range(shape[1])]
        return pd.DataFrame(generator.standard_normal(shape), columns=names)
    table = as_frame(covariates, "covariates").reset_index(drop=True)
    if table.shape != shape or table.columns.isin(_RESERVED_COLUMNS).any():
        raise InputError(
            f"covariates needs a row per subject and a column per slope, {shape}, and has {table.shape}. No "
            f"column may be named {', '.join(_RESERVED_COLUMNS)}."
        )
    for name, column in table.items():
        what = f"The covariate {name!r}"
        require_finite(as_numbers(column, what), table.index, what)
    return table
