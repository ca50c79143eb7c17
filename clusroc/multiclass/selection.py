"""Forward selection of markers by HUM."""

from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array, Rng
from clusroc.arguments import check_count
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.formulas.syntax import translate
from clusroc.multiclass import definitions
from clusroc.multiclass.folds import assign_folds
from clusroc.multiclass.hum_counting import MAX_TUPLES, SampledHum
from clusroc.multiclass.logistic_model import CollinearError
from clusroc.multiclass.model import Model
from clusroc.multiclass.training import build_model, prepare, read_study
from clusroc.results.base import Result, read_only
from clusroc.variables.checks import as_frame, require_columns
from clusroc.wording import listing

# Equal HUMs from different models may differ by the rounding of their sums.
_ROUNDING = 1e-12


class Selection(Result):
    """The steps of a forward selection. ``to_frame()`` has ``step``, ``marker``, ``hum`` and ``gain``.

    Attributes
    ----------
    selected : tuple of str
        The markers, in the order in which they entered.
    model : Model
        The model with those markers, fitted to all the subjects. None if it would have no predictor.
    candidates : pandas.DataFrame
        The HUM of every marker tried (rows) at every step (columns).
    notes : tuple of str
    """

    _exact = ()
    model: Model | None = read_only("_model")

    def __init__(
        self,
        steps: list[tuple[int, str, float, float]],
        tried: dict[int, dict[str, float]],
        model: Model | None,
        facts: list[tuple[str, str]],
        notes: Notes,
    ) -> None:
        frame = pd.DataFrame(steps, columns=["step", "marker", "hum", "gain"])
        super().__init__("Forward selection by HUM", frame, facts, notes)
        self._tried, self._model = tried, model

    @property
    def selected(self) -> tuple[str, ...]:
        return tuple(self._keys["marker"])

    @property
    def candidates(self) -> pd.DataFrame:
        return pd.DataFrame(self._tried).rename_axis(index="marker", columns="step")


def forward_selection(
    markers: Iterable[str],
    data: Any,
    *,
    classes: Hashable,
    covariates: str = "1",
    clusters: Hashable | None = None,
    classifier: Any = None,
    folds: Any = None,
    max_markers: int | None = None,
    min_gain: float = 0.0,
    distance: str = "squared",
    max_tuples: int = MAX_TUPLES,
    rng: Rng = None,
    missing: str = "drop",
) -> Selection:
    """Add markers one at a time, each time the one that raises the HUM most.

    Parameters
    ----------
    markers : list of str
        The columns to choose from. Of two that do equally well, the earlier enters.
    data : DataFrame or dict of columns
        A row that lacks any marker is dropped for all, so that every model has the same subjects.
    classes : str
        The column of classes.
    covariates : str, default "1"
        The right side of a formula, for terms that are in every model.
    clusters, classifier, missing
        As in `fit`.
    folds : int or array-like, optional
        Judge each model out of fold, as in `Model.out_of_fold`, with the same folds for all. By default
        it is judged on the subjects that it was fitted to.
    max_markers : int, optional
        The most markers to select.
    min_gain : float, default 0
        Stop when no marker gains more than this.
    distance, max_tuples, rng
        As in `hum`. ``rng`` also seeds the folds.

    Returns
    -------
    Selection
    """
    frame, notes = as_frame(data), Notes()
    remaining = _marker_names(markers, frame)
    most = len(remaining) if max_markers is None else check_count("max_markers", max_markers, 1, 10**6)
    if not isinstance(min_gain, Real) or not -1 <= float(min_gain) < 1:
        raise InputError(f"min_gain must be a gain in HUM, such as 0.01, not {min_gain!r}.")
    if not isinstance(covariates, str):
        raise InputError(
            f"covariates must be the right side of a formula, such as 'age + sex', not {covariates!r}."
        )
    fixed = translate(covariates, frame.columns).variables
    study, used = read_study(frame, classes, (*fixed, *remaining), clusters, missing, notes)
    measure = definitions.hum(study.class_labels, distance, max_tuples, rng)
    assigned = None if folds is None else assign_folds(folds, study, used, rng)
    search = _Search(frame, str(classes), covariates, study, used, classifier, assigned, measure, notes)

    model, height = search.judge([]) if fixed else (None, measure.chance or 0.0)
    facts = [*study.facts(), *measure.facts, ("HUM without markers", f"{height:.4f}")]
    steps: list[tuple[int, str, float, float]] = []
    tried = {}
    while remaining and len(steps) < most:
        judged = search.judge_additions([step[1] for step in steps], remaining)
        tried[len(steps) + 1] = heights = {name: value for name, (_, value) in judged.items()}
        top = max(heights.values(), default=-np.inf)
        if top - height <= min_gain + _ROUNDING:
            notes.add(f"The search stopped because no further marker gains more than {min_gain:g}.")
            break
        best = next(name for name, value in heights.items() if value >= top - _ROUNDING)
        steps.append((len(steps) + 1, best, heights[best], heights[best] - height))
        (model, height), remaining = judged[best], [name for name in judged if name != best]
    for note in () if model is None else model.notes:
        notes.warn(f"In the selected model: {note}")
    notes.add("These subjects chose the markers, so the HUMs are too high. Confirm the model on new data.")
    facts.append(
        ("Judged", "on the fitted subjects" if assigned is None else f"out of {assigned.max() + 1} folds")
    )
    return Selection(steps, tried, model, facts, notes)


@dataclass(frozen=True, eq=False)
class _Search:
    frame: pd.DataFrame
    class_name: str
    covariates: str
    study: Study
    used: pd.Series
    classifier: Any
    folds: Array | None
    measure: definitions.Measure
    notes: Notes

    def judge(self, markers: list[str]) -> tuple[Model, float]:
        terms = [self.covariates] if self.covariates.strip() != "1" else []
        right = " + ".join([*terms, *map(_quoted, markers)])
        training = prepare(f"{_quoted(self.class_name)} ~ {right}", right, self.frame, self.study, self.used)
        # A candidate's troubles matter only if it is selected.
        model = build_model(training, self.classifier, Notes(silent=True))
        probabilities = (
            model._probabilities if self.folds is None else model._cross_validated(self.folds, model._notes)
        )
        statistic = self.measure.bind(probabilities, self.study.classes)
        if isinstance(statistic, SampledHum):
            bound = 0.5 / np.sqrt(statistic.n_draws)
            self.notes.add(f"HUMs past max_tuples were sampled, with an error of SD {bound:.2g} at most.")
        return model, float(statistic(np.ones((len(probabilities), 1)))[0])

    def judge_additions(self, selected: list[str], markers: list[str]) -> dict[str, tuple[Model, float]]:
        judged = {}
        for name in markers:
            if self.frame.loc[self.used.to_numpy(), name].nunique() > 1:
                with suppress(CollinearError):
                    judged[name] = self.judge([*selected, name])
            if name not in judged:
                self.notes.add(
                    f"{name!r} was set aside: it is constant, or adds nothing to the model's terms."
                )
        return judged


def _marker_names(markers: Any, frame: pd.DataFrame) -> list[str]:
    is_list = isinstance(markers, Iterable) and not isinstance(markers, str | set | frozenset)
    names = list(markers) if is_list else []
    if not names:
        raise InputError(
            f"markers must be a list of column names, such as ['tau', 'nfl'], not {markers!r:.60}."
        )
    require_columns(frame, names)
    if odd := [name for name in names if not isinstance(name, str) or "`" in name]:
        raise InputError(
            f"A formula cannot name the column {listing(odd)}. Rename it to text without backticks."
        )
    return list(dict.fromkeys(names))


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
