"""Forward selection of markers by HUM."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clusroc.aliases import Array, Rng
from clusroc.arguments import check_count
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.formulas.syntax import translate
from clusroc.multiclass import definitions
from clusroc.multiclass.fitting.logistic_model import CollinearError
from clusroc.multiclass.fitting.model import Model
from clusroc.multiclass.fitting.training import complete_subjects, fit_model, training_data
from clusroc.multiclass.folds import assign_folds
from clusroc.multiclass.hypervolume.counting import MAX_TUPLES, SampledHum
from clusroc.results.base import Result, read_only
from clusroc.variables.checks import as_frame, require_columns
from clusroc.wording import listing

# Equal HUMs from different models may differ by the rounding of their sums.
_ROUNDING = 1e-12


class _SelectionStep(NamedTuple):
    step: int
    marker: str
    hum: float
    gain: float


class _JudgedModel(NamedTuple):
    model: Model | None
    hum: float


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
        steps: list[_SelectionStep],
        hums_by_step: dict[int, dict[str, float]],
        model: Model | None,
        facts: list[tuple[str, str]],
        notes: Notes,
    ) -> None:
        frame = pd.DataFrame(steps, columns=list(_SelectionStep._fields))
        super().__init__("Forward selection by HUM", frame, facts, notes)
        self._hums_by_step = hums_by_step
        self._model = model

    @property
    def selected(self) -> tuple[str, ...]:
        return tuple(self._keys["marker"])

    @property
    def candidates(self) -> pd.DataFrame:
        return pd.DataFrame(self._hums_by_step).rename_axis(index="marker", columns="step")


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
    frame = as_frame(data)
    notes = Notes()
    remaining = _marker_names(markers, frame)
    max_steps = len(remaining) if max_markers is None else check_count("max_markers", max_markers, 1, 10**6)
    if not isinstance(min_gain, Real) or not -1 <= float(min_gain) < 1:
        raise InputError(f"min_gain must be a gain in HUM, such as 0.01, not {min_gain!r}.")
    if not isinstance(covariates, str):
        raise InputError(
            f"covariates must be the right side of a formula, such as 'age + sex', not {covariates!r}."
        )
    covariate_columns = translate(covariates, frame.columns).variables
    predictors = (*covariate_columns, *remaining)
    study, is_used = complete_subjects(frame, classes, predictors, clusters, missing, notes)
    measure = definitions.hum(study.class_labels, distance, max_tuples, rng)
    fold_of_subject = None if folds is None else assign_folds(folds, study, is_used, rng)
    search = _MarkerSearch(
        frame, str(classes), covariates, study, is_used, classifier, fold_of_subject, measure, notes
    )

    current = search.judge([]) if covariate_columns else _JudgedModel(None, measure.chance or 0.0)
    facts = [*study.facts(), *measure.facts, ("HUM without markers", f"{current.hum:.4f}")]
    steps: list[_SelectionStep] = []
    hums_by_step = {}
    while remaining and len(steps) < max_steps:
        number = len(steps) + 1
        candidates = search.judge_additions([step.marker for step in steps], remaining)
        hums = {marker: candidate.hum for marker, candidate in candidates.items()}
        hums_by_step[number] = hums
        best_hum = max(hums.values(), default=-np.inf)
        if best_hum - current.hum <= min_gain + _ROUNDING:
            notes.add(f"The search stopped because no further marker gains more than {min_gain:g}.")
            break
        chosen = next(marker for marker, hum in hums.items() if hum >= best_hum - _ROUNDING)
        steps.append(_SelectionStep(number, chosen, hums[chosen], gain=hums[chosen] - current.hum))
        current = candidates[chosen]
        remaining = [marker for marker in candidates if marker != chosen]

    if current.model is not None:
        for note in current.model.notes:
            notes.warn(f"In the selected model: {note}")
    notes.add("These subjects chose the markers, so the HUMs are too high. Confirm the model on new data.")
    if fold_of_subject is None:
        facts.append(("Judged", "on the fitted subjects"))
    else:
        facts.append(("Judged", f"out of {fold_of_subject.max() + 1} folds"))
    return Selection(steps, hums_by_step, current.model, facts, notes)


@dataclass(frozen=True, eq=False)
class _MarkerSearch:
    """What all the models of one selection share: the subjects, covariates, folds and measure."""

    frame: pd.DataFrame
    class_column: str
    covariates: str
    study: Study
    is_used: pd.Series
    classifier: Any
    fold_of_subject: Array | None
    measure: definitions.MeasureDefinition
    notes: Notes

    def judge(self, markers: list[str]) -> _JudgedModel:
        """The model of the covariates and these markers, with its HUM."""
        terms = [_quoted(marker) for marker in markers]
        if self.covariates.strip() != "1":
            terms.insert(0, self.covariates)
        right_side = " + ".join(terms)
        formula = f"{_quoted(self.class_column)} ~ {right_side}"
        training = training_data(formula, right_side, self.frame, self.study, self.is_used)
        # A candidate's warnings are kept silent, as they matter only if it is selected.
        model = fit_model(training, self.classifier, Notes(silent=True))
        if self.fold_of_subject is None:
            probabilities = model._probabilities
        else:
            probabilities = model._cross_validated(self.fold_of_subject, model._notes)
        statistic = self.measure.statistic(probabilities, self.study.classes)
        if isinstance(statistic, SampledHum):
            bound = 0.5 / np.sqrt(statistic.n_draws)  # a credit between 0 and 1 has an SD of at most 1/2
            self.notes.add(f"HUMs past max_tuples were sampled, with an error of SD {bound:.2g} at most.")
        [hum] = statistic(np.ones((len(probabilities), 1)))
        return _JudgedModel(model, float(hum))

    def judge_additions(self, selected: list[str], markers: list[str]) -> dict[str, _JudgedModel]:
        """For each marker that can be added to those selected, the model with it."""
        candidates = {}
        for marker in markers:
            candidate = self._judge_addition(selected, marker)
            if candidate is None:
                self.notes.add(
                    f"{marker!r} was set aside: it is constant, or adds nothing to the model's terms."
                )
            else:
                candidates[marker] = candidate
        return candidates

    def _judge_addition(self, selected: list[str], marker: str) -> _JudgedModel | None:
        if self.frame.loc[self.is_used.to_numpy(), marker].nunique() <= 1:
            return None
        try:
            return self.judge([*selected, marker])
        except CollinearError:
            return None


def _marker_names(markers: Any, frame: pd.DataFrame) -> list[str]:
    is_list = isinstance(markers, Iterable) and not isinstance(markers, str | set | frozenset)
    names = list(markers) if is_list else []
    if not names:
        raise InputError(
            f"markers must be a list of column names, such as ['tau', 'nfl'], not {markers!r:.60}."
        )
    require_columns(frame, names)
    unusable = [name for name in names if not isinstance(name, str) or "`" in name]
    if unusable:
        raise InputError(
            f"A formula cannot name the column {listing(unusable)}. Rename it to text without backticks."
        )
    return list(dict.fromkeys(names))


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
