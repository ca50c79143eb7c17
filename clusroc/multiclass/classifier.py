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
    if lacking := [name for name in ("fit", "predict_proba") if not hasattr(classifier, name)]:
        raise InputError(
            f"classifier needs the methods fit and predict_proba, but {type(classifier).__name__} lacks "
            f"{listing(lacking)}. Wrap a scikit-learn SVM in CalibratedClassifierCV to give it probabilities."
        )
    # scikit-learn's clone also forgets an earlier fit, from which a warm start would leak.
    clone = getattr(classifier, "__sklearn_clone__", None)
    return clone() if clone else copy.deepcopy(classifier)


class FittedClassifier:
    """Maps design rows to probabilities, in the order of ``labels``.

    The classifier sees the columns from ``first`` on, which leaves out an intercept.
    """

    def __init__(
        self, template: Any, labels: Sequence[Any], first: int, matrix: Array, classes: Array
    ) -> None:
        self.classifier, self._labels, self._first = fresh_copy(template), labels, first
        with self._reported():
            self.classifier.fit(matrix[:, self._first :].copy(), np.array(labels)[classes])

    def __call__(self, matrix: Array) -> Array:
        with self._reported():
            output = self.classifier.predict_proba(matrix[:, self._first :].copy())
            probabilities = np.asarray(output, dtype=float)
        known = getattr(output, "columns", getattr(self.classifier, "classes_", None))
        known = encode(pd.Series(self._labels))[1] if known is None else list(known)
        columns = [find_label(label, known) for label in self._labels]
        shaped = probabilities.shape == (len(matrix), len(columns))
        if not shaped or None in columns or not np.isfinite(probabilities).all():
            raise ConvergenceError(
                f"{self._name}.predict_proba must give a finite probability for each subject and each of "
                f"{listing(self._labels)}, but gave the shape {probabilities.shape} for {listing(known)}."
            )
        return probabilities[:, np.array(columns)]

    @property
    def _name(self) -> str:
        return type(self.classifier).__name__

    @contextmanager
    def _reported(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, ArithmeticError, RuntimeError) as error:
            raise ConvergenceError(f"{self._name} failed on these data: {error}") from error
