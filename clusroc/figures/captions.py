"""What the figures say of their points and their uncertainty."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.points import point_names
from clusroc.inference.options import Options
from clusroc.results.phrases import level_words

CRITERION_NAMES = {
    "GYI": "Youden index (GYI)",
    "CtP": "Closest to perfection (CtP)",
    "MV": "Maximum volume (MV)",
}


def unquoted(code: str) -> str:
    """A formula or a marker without the backticks around its column names."""
    return code.replace("`", "")


def varying(points: pd.DataFrame) -> list[Any]:
    """The covariates that differ between the points."""
    return [name for name in points.columns if points[name].nunique() > 1]


def names_of(points: pd.DataFrame) -> list[str]:
    """'age=60, sex=F' for each row; empty without covariates."""
    return point_names(points) if len(points.columns) else [""] * len(points)


def line_names(points: pd.DataFrame, along: Any) -> Array:
    """For each point, the line that it lies on in a plot along one covariate: its other varying values."""
    others = [name for name in varying(points) if name != along]
    return np.array(names_of(points[others]))


def at_text(points: pd.DataFrame) -> str:
    """' at sex=F', for the covariates that all the points share."""
    shared = names_of(points.drop(columns=varying(points)).head(1))[0]
    return f" at {shared}" if shared else ""


def uncertainty(options: Options, kind: str) -> str:
    """'95% confidence band, cluster jackknife'; empty for estimates alone."""
    if options.method == "none":
        return ""
    return f"{level_words(options.level)} {kind}, {options.name}"


def goal_text(facts: Iterable[tuple[str, str]]) -> str:
    """The class weights and the floor, if there are any."""
    return "; ".join(
        f"{name}: {value}" for name, value in facts if name.startswith(("Class weights", "Floor"))
    )


def number_text(value: float) -> str:
    """Four significant digits, but thousands in full."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
