"""The analyses that a report rests on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc import empirical
from clusroc.accuracy.criteria import CRITERIA, Goal
from clusroc.analysis.fit import Fit
from clusroc.analysis.goals import read_goals
from clusroc.analysis.summary import Summary
from clusroc.analysis.tcfs import TcfResult, check_thresholds
from clusroc.analysis.thresholds import ThresholdResult
from clusroc.analysis.vus import VusResult
from clusroc.data.points import read_points
from clusroc.data.regression import FormulaStudy
from clusroc.empirical.accuracy import Accuracy
from clusroc.errors import Notes
from clusroc.figures.captions import unquoted
from clusroc.messages import Term
from clusroc.reporting.settings import Settings
from clusroc.screening.screen import ScreenResult


@dataclass(frozen=True, eq=False)
class Work:
    study: FormulaStudy
    points: pd.DataFrame | None
    settings: Settings


@dataclass(frozen=True, eq=False)
class Screening(Work):
    result: ScreenResult


@dataclass(frozen=True, eq=False)
class Analyses(Work):
    """``tcfs`` are those of the ``given_thresholds``. ``is_tailored`` if weights or a floor were given."""

    fit: Fit
    goals: tuple[Goal, ...]
    is_tailored: bool
    given_thresholds: tuple[float, float] | None
    summary: Summary
    vus: VusResult
    empirical: Accuracy
    thresholds: ThresholdResult
    tcfs: TcfResult | None

    @property
    def engine(self) -> str:
        return self.fit._estimator.model.settings.engine

    @property
    def marker(self) -> str:
        return unquoted(self.study.marker_name)


def run_analyses(
    fit: Fit,
    points: pd.DataFrame | None,
    settings: Settings,
    *,
    thresholds: tuple[float, float] | None = None,
    criteria: Sequence[str] = CRITERIA,
    weights: Any = None,
    floor: Any = None,
) -> Analyses:
    # Whatever can be refused is refused before the first resample.
    estimator, quiet = fit._estimator, Notes(silent=True)
    goals = read_goals(criteria, weights, floor, estimator.study)
    if thresholds is not None:
        check_thresholds(thresholds, estimator, quiet)
    estimator.ordered_points(read_points(points, estimator.study.design, quiet), quiet)

    keywords = settings.inference_keywords()
    return Analyses(
        estimator.study,
        points,
        settings,
        fit,
        goals,
        is_tailored=weights is not None or floor is not None,
        given_thresholds=thresholds,
        summary=fit.summary(**keywords),
        vus=fit.vus(points, **keywords),
        empirical=_empirical_vus(estimator.study, settings.level),
        thresholds=fit.optimal_thresholds(points, criteria, weights=weights, floor=floor, **keywords),
        tcfs=None if thresholds is None else fit.tcfs(thresholds, points, **keywords),
    )


def _empirical_vus(study: FormulaStudy, level: float) -> Accuracy:
    """On the model's rows and in its order, so that the two can be compared."""
    return empirical.vus(
        np.array(study.class_labels, dtype=object)[study.classes],
        pd.Series(study.marker, name=Term(study.marker_name).bare),
        order=study.class_labels,
        clusters=study.clusters,
        level=level,
    )
