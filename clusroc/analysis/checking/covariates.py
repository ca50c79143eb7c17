"""The checks along each covariate: whether the marker's spread changes, and whether its mean bends."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import ndtr

from clusroc.aliases import Array
from clusroc.analysis.checking.claims import Claims, moments
from clusroc.analysis.checking.finding import Finding
from clusroc.messages import Message, Option
from clusroc.variables.labels import encode
from clusroc.wording import label_text

# Each is shared among the covariates.
_SPREAD_LEVEL, _TREND_LEVEL = 0.01, 0.005
_LEAST_ROWS = 10
_LEAST_VALUES_FOR_A_BEND = 4


def covariate_findings(claims: Claims) -> Iterator[Finding]:
    design, residual_moments = claims.estimator.study.design, moments(ndtr(claims.residuals))
    for name in design.variables:
        column, n_tests = claims.estimator.study.covariates[name].iloc[claims.rows], len(design.variables)
        codes, labels = encode(column)
        if name in design.levels or len(labels) == 2:
            parts = {f"with {name}={label_text(label)}": codes == code for code, label in enumerate(labels)}
            contrasts = [part.astype(float) for part in parts.values()][len(labels) == 2 :]
        else:
            counts = np.bincount(codes)
            ranks = ((np.cumsum(counts) - counts / 2) / len(codes))[codes]
            parts = {
                f"in the {end} quarter of {name}": part
                for end, part in (
                    ("lowest", ranks <= max(0.25, ranks.min())),
                    ("highest", ranks >= min(0.75, ranks.max())),
                )
            }
            contrasts = [ranks]
        gap, evidence = _gap(claims, parts, np.abs(claims.scores) < 1, 2 * ndtr(1) - 1, "within one SD of")
        cause = Message(
            f"The marker's spread changes with {name!r}, which ", Option("spread", _term(name)), " models."
        )
        test = partial(
            _test,
            claims,
            [claims.centred(contrast) for contrast in contrasts],
            residual_moments[:, 1],
            2,
            n_tests,
            cause,
        )
        yield Finding(f"spread along {name}", gap, evidence, _SPREAD_LEVEL, test)
        if (
            name in design.ranges
            and len(labels) >= _LEAST_VALUES_FOR_A_BEND
            and (bend := _unmodelled(claims, (ranks - 0.5) ** 2)) is not None
        ):
            parts[f"in the middle half of {name}"] = np.abs(ranks - 0.5) < 0.25
            side = "below" if claims.estimator.model.settings.sign > 0 else "above"
            gap, evidence = _gap(claims, parts, claims.scores < 0, 0.5, side)
            cause = Message(
                f"The marker bends along {name!r}: try a spline in the formula, such as ns({_term(name)}, "
                "df=3)."
            )
            test = partial(_test, claims, [bend], residual_moments[:, 0], 1, n_tests, cause)
            yield Finding(f"trend along {name}", gap, evidence, _TREND_LEVEL, test)


def _term(name: str) -> str:
    return name if name.replace(".", "_").isidentifier() else f"`{name}`"


def _gap(
    claims: Claims, parts: dict[str, Array], inside: Array, claimed: float, where: str
) -> tuple[float, str]:
    counted = {
        name: float(np.average(inside[part], weights=claims.weights[part]))
        for name, part in parts.items()
        if part.sum() >= _LEAST_ROWS
    }
    if not counted:
        return 0.0, ""
    name = max(counted, key=lambda name: abs(counted[name] - claimed))
    evidence = (
        f"it claims that {claimed:.0%} of the subjects {name} lie {where} their class's mean, but "
        f"{counted[name]:.0%} do"
    )
    return abs(counted[name] - claimed), evidence


def _unmodelled(claims: Claims, values: Array) -> Array | None:
    """What each class's design leaves of these values, unless that is next to nothing."""
    study, left = claims.estimator.study, np.empty(len(values))
    for position in range(study.n_classes):
        own = claims.classes == position
        root = np.sqrt(claims.weights[own])
        basis = np.linalg.qr(
            study.matrix[claims.rows[own], : claims.estimator.model.layout.width] * root[:, None]
        )[0]
        left[own] = values[own] - basis @ (basis.T @ (values[own] * root)) / root
    return left if left.var() > 1e-6 * values.var() else None


def _test(
    claims: Claims, contrasts: list[Array], values: Array, order: int, n_tests: int, cause: Message
) -> tuple[float, Message]:
    """A score test of each contrast. A cluster's correlation carries over to the power ``order``."""
    values, p_values = claims.centred(values), [1.0]
    for contrast in (claims.weights * own for own in contrasts):
        variance = values.var() * (
            contrast @ contrast + claims.correlation**order * claims.pair_sum(contrast)
        )
        if variance > 0:
            p_values.append(2 * float(ndtr(-abs(contrast @ values) / np.sqrt(variance))))
    return min(min(p_values) * len(contrasts) * n_tests, 1), cause
