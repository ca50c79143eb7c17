"""Class probabilities as users give them, checked and matched to the classes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.arrays import clean_arrays
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.multiclass.definitions import require_classes
from clusroc.multiclass.model import Model
from clusroc.variables.labels import encode, find_label
from clusroc.wording import count, listing, rows, suggestion

# Per class. Lets through single precision, and probabilities that were saved to three decimals.
_SUM_TOLERANCE = 5.01e-4
_RANGE_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class ProbabilitySet:
    """One set of probabilities. If a model gave them, ``model_rows`` are these subjects' rows in it.

    The columns follow the class codes, and then come those of the ``absent`` classes, which have no subject.
    """

    name: str
    probabilities: Array
    absent: tuple[Any, ...] = ()
    model: Model | None = None
    model_rows: Array | None = None


def read_sources(
    classes: Any,
    arguments: Sequence[Any],
    clusters: Any,
    missing: str,
    notes: Notes,
    *,
    subgroup: bool = False,
) -> tuple[Study, list[ProbabilitySet]]:
    """Each argument is a table of probabilities, or a fitted model. Two are those before and after.

    In a ``subgroup`` a labelled table may have columns for classes that have no subject.
    """
    given = dict(
        zip(["probabilities"] if len(arguments) == 1 else ["before", "after"], arguments, strict=True)
    )
    models = {name: value for name, value in given.items() if isinstance(value, Model)}
    tables = dict(given)
    for name, model in models.items():
        tables[name] = model._on_all_rows(model.probabilities)
        tables[f"{name}'s rows"] = model._on_all_rows(pd.DataFrame(np.arange(model.nobs))).fillna(-1)
    _explain_shortfall(classes, given)
    study, tables = clean_arrays(classes, tables, clusters, missing=missing, notes=notes)
    sources = []
    for name, value in given.items():
        spare = subgroup and isinstance(value, pd.DataFrame | Mapping)
        absent = tuple(_absent(tables[name], study)) if spare else ()
        require_classes(study.class_labels + absent, study.class_column)
        if isinstance(value, pd.DataFrame | Mapping | Model):
            matrix = _matched(tables[name], study.class_labels + absent, study, name)
        else:
            matrix = _in_sorted_order(tables[name], study, name, notes)
        _require_probabilities(matrix, study.index, name)
        model_rows = tables[f"{name}'s rows"].to_numpy(dtype=int)[:, 0] if name in models else None
        sources.append(ProbabilitySet(name, matrix, absent, models.get(name), model_rows))
        if absent:
            notes.add(f"Class {listing(absent)} has no subject here, so it counts only as a wrong call.")
    if clusters is None and (codes := _model_clusters(sources)) is not None:
        study = replace(study, clusters=codes, cluster_labels=tuple(range(codes.max() + 1)))
    for source in sources:
        _require_same_classes(source, study)
    return study, sources


def _explain_shortfall(classes: Any, given: Mapping[str, Any]) -> None:
    for name, table in given.items():
        indexed = isinstance(classes, pd.Series) and isinstance(table, pd.DataFrame)
        if indexed and len(table) < len(classes) and table.index.isin(classes.index).all():
            raise InputError(
                f"The inputs differ in length: classes has {count(len(classes), 'row')}, {name} has "
                f"{count(len(table), 'row')}. If a fit dropped rows for missing values, pass the fit itself, "
                f"or take classes.loc[{name}.index]."
            )


def _absent(table: pd.DataFrame, study: Study) -> list[Any]:
    return [column for column in table.columns if find_label(column, study.class_labels) is None]


def _matched(table: pd.DataFrame, labels: Sequence[Any], study: Study, name: str) -> Array:
    positions = [find_label(column, labels) for column in table.columns]
    if lacking := [label for position, label in enumerate(labels) if position not in positions]:
        raise InputError(
            f"{name} has no column for class {listing(lacking)}; its columns are {listing(table.columns)}. "
            f"Name each column by its class label.{suggestion(lacking[0], table.columns)}"
        )
    if absent := [column for column, at in zip(table.columns, positions, strict=True) if at is None]:
        raise InputError(
            f"{name} has the column {listing(absent)}, but that class is absent from "
            f"{str(study.class_column)!r} ({listing(labels)}). Every class needs a subject: use data that "
            "have it, or drop the column and divide each row by its sum."
        )
    if len(positions) > len(labels):
        raise InputError(f"{name} has two columns for one class ({listing(table.columns)}). Keep one.")
    return table.to_numpy()[:, np.argsort(np.array(positions))]


def _in_sorted_order(table: pd.DataFrame, study: Study, name: str, notes: Notes) -> Array:
    """Columns without labels follow the sorted labels, as scikit-learn's do."""
    matrix, labels = table.to_numpy(), list(study.class_labels)
    remedy = f"Label them, as in pandas.DataFrame({name}, columns=model.classes_)."
    if matrix.shape[1] != len(labels):
        single = f" For two classes, pass {{{labels[0]!r}: 1 - p, {labels[1]!r}: p}}."
        raise InputError(
            f"{name} needs a column for each of the {len(labels)} classes ({listing(labels)}), but has "
            f"{matrix.shape[1]}.{single if matrix.shape[1] == 1 else ' A class may be absent. ' + remedy}"
        )
    if encode(pd.Series(labels, dtype=object))[1] != labels:
        raise InputError(
            f"The columns of {name} have no labels, and could follow the categories of "
            f"{str(study.class_column)!r} ({listing(labels)}) or their sorted order. {remedy}"
        )
    notes.add(f"The columns of {name} have no labels and were taken as {listing(labels)}, in sorted order.")
    return matrix


def _require_probabilities(matrix: Array, index: pd.Index, name: str) -> None:
    outside = (np.abs(matrix - 0.5) > 0.5 + _RANGE_TOLERANCE).any(axis=1)
    if outside.any():
        raise InputError(
            f"{name} must lie between 0 and 1, but does not in {rows(index[outside])}. Pass probabilities, "
            "not percentages or scores."
        )
    sums = matrix.sum(axis=1)
    off = np.abs(sums - 1) > _SUM_TOLERANCE * matrix.shape[1]
    if off.any():
        raise InputError(
            f"Each row of {name} must sum to 1, but the sum is off in {rows(index[off])} (the first is "
            f"{sums[off][0]:.6g}). Look for a missing class; if they were rounded, divide rows by their sums."
        )


def _model_clusters(sources: list[ProbabilitySet]) -> Array | None:
    """A model's clusters carry over: to forget them would give too small an SE."""
    found = [
        pd.factorize(source.model._study.clusters[source.model_rows], sort=True)[0]
        for source in sources
        if source.model is not None and source.model._study.clusters is not None
    ]
    if len(found) > 1 and not np.array_equal(*(pd.factorize(codes)[0] for codes in found)):
        raise InputError("The two models were fitted with different clusters. Say which hold with clusters=.")
    return found[0] if found else None


def _require_same_classes(source: ProbabilitySet, study: Study) -> None:
    if source.model is None:
        return
    fitted = source.model._study
    codes = np.array([find_label(label, study.class_labels) for label in fitted.class_labels])
    if not np.array_equal(codes[fitted.classes[source.model_rows]], study.classes):
        raise InputError(
            f"classes differs from the classes that the model given as {source.name} was fitted to. "
            "For other subjects, pass model.predict(new_data)."
        )
