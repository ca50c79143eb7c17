"""Any object with ``fit`` and ``predict_proba`` in the place of the logistic regression."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.errors import ConvergenceError, InputError
from clusroc.variables.labels import encode, find_label
from clusroc.wording import listing


def fresh_copy(classifier: Any) -> Any:
    """A copy to fit, so that the user's object is never changed."""
    if isinstance(classifier, type):
        raise InputError(f"classifier must be an object, not a class. Pass {classifier.__name__}().")
    lacking = [name for name in ("fit", "predict_proba") if not hasattr(classifier, name)]
    if lacking:
        raise InputError(
            f"classifier needs the methods fit and predict_proba, but {type(classifier).__name__} lacks "
            f"{listing(lacking)}. Wrap a scikit-learn SVM in CalibratedClassifierCV to give it probabilities."
        )
    # scikit-learn's clone also forgets an earlier fit, from which a warm start would leak.
    clone = getattr(classifier, "__sklearn_clone__", None)
    return clone() if clone else copy.deepcopy(classifier)


class FittedClassifier:
    """A fitted copy of a classifier. It maps rows of the design matrix to a probability for each label."""

    def __init__(
        self, template: Any, labels: Sequence[Any], has_intercept: bool, matrix: Array, classes: Array
    ) -> None:
        self.classifier = fresh_copy(template)
        self._labels = labels
        self._first_feature = 1 if has_intercept else 0
        with self._failures_explained():
            self.classifier.fit(self._features(matrix), np.array(labels)[classes])

    def _features(self, matrix: Array) -> Array:
        """The columns other than the intercept. They are a copy, as a classifier may change its input."""
        return matrix[:, self._first_feature :].copy()

    def _output_labels(self, output: Any) -> list[Any]:
        """The class of each column of the output: by its labels, by ``classes_``, or in sorted order."""
        labels = getattr(output, "columns", getattr(self.classifier, "classes_", None))
        if labels is None:
            _, labels = encode(pd.Series(self._labels))
        return list(labels)

    def __call__(self, matrix: Array) -> Array:
        with self._failures_explained():
            output = self.classifier.predict_proba(self._features(matrix))
            probabilities = np.asarray(output, dtype=float)
        output_labels = self._output_labels(output)
        columns = [find_label(label, output_labels) for label in self._labels]
        has_right_shape = probabilities.shape == (len(matrix), len(columns))
        if not has_right_shape or None in columns or not np.isfinite(probabilities).all():
            raise ConvergenceError(
                f"{self._name}.predict_proba must give a finite probability for each subject and each of "
                f"{listing(self._labels)}, but gave the shape {probabilities.shape} for "
                f"{listing(output_labels)}."
            )
        return probabilities[:, np.array(columns)]

    @property
    def _name(self) -> str:
        return type(self.classifier).__name__

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, ArithmeticError, RuntimeError) as error:
            raise ConvergenceError(f"{self._name} failed on these data: {error}") from error
