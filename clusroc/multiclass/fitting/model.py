"""A model that gives class probabilities, for its training subjects, for new ones and out of fold."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array, Rng
from clusroc.data.study import Study
from clusroc.errors import Notes, warn
from clusroc.formulas.design import Design
from clusroc.models.logistic import Logistic, redundant_columns
from clusroc.multiclass.folds import assign_folds
from clusroc.multiclass.hypervolume.exact_scores import sorted_distinct_rows
from clusroc.results.base import Result, read_only
from clusroc.variables.checks import as_frame, require_columns
from clusroc.wording import count, listing, rows

# From rows of the design matrix to their class probabilities.
Predictor = Callable[[Array], Array]
# From a design matrix and its class codes to a fitted predictor.
Learner = Callable[[Array, Array], Predictor]


@dataclass(frozen=True, eq=False)
class TrainingData:
    """What a model is fitted to. ``is_used`` marks the complete rows, on the index of the user's data."""

    formula: str
    design: Design
    matrix: Array
    study: Study
    is_used: pd.Series


class Model(Result):
    """A fitted model of class probabilities. Every measure takes it in place of its ``probabilities``.

    Attributes
    ----------
    probabilities : pandas.DataFrame
        A row per subject used, on the data's index, and a column per class label.
    classes : tuple
        The class labels, in category order or else sorted.
    classifier : object or None
        The fitted copy of the classifier that was given, if one was.
    formula : str
    nobs : int
    notes : tuple of str
    """

    classes: tuple[Any, ...] = read_only("_study.class_labels")
    formula: str = read_only("_training.formula")

    def __init__(self, training: TrainingData, learn: Learner, notes: Notes) -> None:
        self._training = training
        self._study = training.study
        self._learn = learn
        self._predictor = learn(training.matrix, self._study.classes)
        self._probabilities = _predicted(self._predictor, training.matrix)
        title = f"Class probabilities from {type(self.classifier).__name__}"
        super().__init__(title, pd.DataFrame(), [("Formula", self.formula), *self._study.facts()], notes)

    @property
    def probabilities(self) -> pd.DataFrame:
        return self._labelled(self._probabilities.copy())

    @property
    def classifier(self) -> Any:
        return getattr(self._predictor, "classifier", None)

    @property
    def nobs(self) -> int:
        return len(self._probabilities)

    def to_frame(self) -> pd.DataFrame:
        """The ``probabilities``."""
        return self.probabilities

    def predict(self, data: Any) -> pd.DataFrame:
        """The class probabilities of new subjects.

        Parameters
        ----------
        data : DataFrame or dict of columns
            The predictors. A row that lacks one gets NaN, with a warning.

        Returns
        -------
        pandas.DataFrame
            A row per row of ``data``, and a column per class label.
        """
        frame = as_frame(data)
        design = self._training.design
        require_columns(frame, design.variables, "the new data")
        complete = frame[list(design.variables)].notna().all(axis=1).to_numpy()
        probabilities = np.full((len(frame), len(self.classes)), np.nan)
        if complete.any():
            matrix = design.matrix(frame[complete], "the new data")
            probabilities[complete] = _predicted(self._predictor, matrix)
        lacking = frame.index[~complete]
        if len(lacking):
            warn(
                f"Missing values leave {count(len(lacking), 'row')} without probabilities ({rows(lacking)})."
            )
        return pd.DataFrame(probabilities, index=frame.index, columns=list(self.classes))

    def out_of_fold(self, folds: Any = 5, *, rng: Rng = None) -> pd.DataFrame:
        """Each subject's probabilities from a model that saw neither it nor its cluster.

        Parameters
        ----------
        folds : int or array-like, default 5
            The number of folds, which are drawn so that clusters stay whole and classes spread evenly;
            or the fold of each row of the data.
        rng : int or numpy.random.Generator, optional
            Seeds the draw of the folds.

        Returns
        -------
        pandas.DataFrame
            Like ``probabilities``. It does not carry the clusters: pass them to the measure.
        """
        fold_of_subject = assign_folds(folds, self._study, self._training.is_used, rng)
        return self._labelled(self._cross_validated(fold_of_subject, Notes()))

    def _cross_validated(self, fold_of_subject: Array, notes: Notes) -> Array:
        """K-fold cross-validation: each fold's probabilities come from a fit to the other folds."""
        matrix = self._training.matrix
        n_folds = fold_of_subject.max() + 1
        probabilities = np.empty_like(self._probabilities)
        n_separated = 0
        redundant_in_a_fold = set()
        for fold in range(n_folds):
            held_out = fold_of_subject == fold
            probabilities[held_out], is_separated = self._refit_and_predict(~held_out, held_out)
            n_separated += is_separated
            redundant_in_a_fold.update(redundant_columns(matrix[~held_out]))
        if n_separated:
            notes.warn(
                f"The classes were separated in {n_separated} of {n_folds} training sets, so some "
                "probabilities are all but 0 or 1. Fewer terms, or a penalised classifier, would avoid that."
            )
        lost_columns = redundant_in_a_fold - set(redundant_columns(matrix))
        if lost_columns:
            terms = [self._training.design.columns[column] for column in sorted(lost_columns)]
            notes.warn(
                f"Without one of the folds {listing(terms)} cannot be estimated, as when only that fold has "
                "a level, so some of its probabilities are arbitrary. Merge rare levels, or drop the term."
            )
        return probabilities

    def _refit_and_predict(self, fitted_rows: Array, predicted_rows: Array) -> tuple[Array, bool]:
        """The probabilities of some rows from a fit to others, and whether that fit was separated."""
        matrix = self._training.matrix
        predictor = self._learn(matrix[fitted_rows], self._study.classes[fitted_rows])
        is_separated = isinstance(predictor, Logistic) and bool(predictor.separated)
        return _predicted(predictor, matrix[predicted_rows]), is_separated

    def _labelled(self, probabilities: Array) -> pd.DataFrame:
        return pd.DataFrame(probabilities, index=self._study.index, columns=list(self.classes))

    def _with_dropped_rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A frame of the subjects used, with NaN rows put back for those that were dropped."""
        is_used = self._training.is_used
        by_position = frame.set_axis(np.flatnonzero(is_used))
        return by_position.reindex(range(len(is_used))).set_axis(is_used.index)

    def _was_fitted_to_other_rows(self, data: pd.DataFrame) -> bool:
        """Whether ``data`` is evidently not the training data, by its length or by its predictors."""
        training = self._training
        variables = list(training.design.variables)
        if len(data) != len(training.is_used):
            return True
        if not set(variables) <= set(data.columns):
            return False
        predictors = data.loc[training.is_used.to_numpy(), variables]
        if predictors.isna().to_numpy().any():
            return True
        return not np.allclose(training.design.matrix(predictors, "data"), training.matrix, atol=0)


def _predicted(predictor: Predictor, matrix: Array) -> Array:
    # Matrix products may round equal rows differently, which would break their tie.
    distinct, inverse = sorted_distinct_rows(matrix)
    return predictor(distinct)[inverse]
