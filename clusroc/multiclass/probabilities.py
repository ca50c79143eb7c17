"""Class probabilities as users give them, checked and matched to the classes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.data.arrays import clean_arrays, looked_up
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.multiclass.definitions import require_class_count
from clusroc.multiclass.fitting.model import Model
from clusroc.variables.checks import as_frame
from clusroc.variables.labels import encode, find_label
from clusroc.wording import count, listing, rows, suggestion

# Per class. Lets through single precision, and probabilities that were saved to three decimals.
_SUM_TOLERANCE = 5.01e-4
_RANGE_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class ProbabilityArguments:
    """The arguments that hold a measure's data, as the user gave them. `hum` describes them."""

    classes: Any
    # Each table of probabilities or fitted model, by the name of its argument.
    sets: Mapping[str, Any]
    data: Any
    clusters: Any
    missing: str
    # Whether a labelled table may have columns for classes without subjects, as in a subgroup.
    allows_absent_classes: bool = False


@dataclass(frozen=True, eq=False)
class ProbabilitySet:
    """One checked set of probabilities."""

    name: str
    # A column for each of the study's classes, and then one for each of the absent classes.
    probabilities: Array
    absent_classes: tuple[Any, ...]
    # If a model gave the probabilities: the model, and each subject's row in its training data.
    model: Model | None
    model_rows: Array | None


def read_probabilities(arguments: ProbabilityArguments, notes: Notes) -> tuple[Study, list[ProbabilitySet]]:
    """The subjects with complete data, and each set of probabilities for them."""
    arguments = _with_columns_looked_up(arguments)
    tables = dict(arguments.sets)
    for name, given in arguments.sets.items():
        if isinstance(given, Model):
            tables[name] = given._with_dropped_rows(given.probabilities)
            # The row numbers go through the cleaning too, to show which of the model's subjects are kept.
            row_numbers = pd.DataFrame(np.arange(given.nobs))
            tables[f"{name}'s rows"] = given._with_dropped_rows(row_numbers).fillna(-1)
    _explain_dropped_rows(arguments.classes, arguments.sets)
    study, tables = clean_arrays(
        arguments.classes, tables, arguments.clusters, missing=arguments.missing, notes=notes
    )
    sets = [_checked_set(name, arguments, tables, study, notes) for name in arguments.sets]
    if arguments.clusters is None:
        study = _with_clusters_of_models(study, sets)
    for probability_set in sets:
        _require_fitted_classes(probability_set, study)
    return study, sets


def _with_columns_looked_up(arguments: ProbabilityArguments) -> ProbabilityArguments:
    """The arguments with each name of a column of ``data`` replaced by that column."""
    if arguments.data is None:
        return arguments
    data = as_frame(arguments.data)
    sets: dict[str, Any] = {}
    for name, given in arguments.sets.items():
        if isinstance(given, Model):
            if given._was_fitted_to_other_rows(data):
                raise InputError(
                    f"The model given as {name} was not fitted to data. For other subjects, pass "
                    "model.predict(data)."
                )
            sets[name] = given
        elif isinstance(given, Mapping):
            sets[name] = {label: looked_up(column, data) for label, column in given.items()}
        else:
            sets[name] = looked_up(given, data, several=True)
    classes = looked_up(arguments.classes, data)
    clusters = looked_up(arguments.clusters, data)
    return replace(arguments, classes=classes, sets=sets, clusters=clusters)


def _checked_set(
    name: str, arguments: ProbabilityArguments, tables: Mapping[str, pd.DataFrame], study: Study, notes: Notes
) -> ProbabilitySet:
    given = arguments.sets[name]
    table = tables[name]
    is_labelled_table = isinstance(given, pd.DataFrame | Mapping)
    absent: tuple[Any, ...] = ()
    if arguments.allows_absent_classes and is_labelled_table:
        absent = tuple(column for column in table.columns if find_label(column, study.class_labels) is None)
    labels = study.class_labels + absent
    require_class_count(labels, study.class_column)
    if is_labelled_table or isinstance(given, Model):
        matrix = _columns_by_label(table, labels, study, name)
    else:
        matrix = _columns_in_sorted_order(table, study, name, notes)
    _require_probabilities(matrix, study.index, name)
    if absent:
        notes.add(f"Class {listing(absent)} has no subject here, so it counts only as a wrong call.")
    if not isinstance(given, Model):
        return ProbabilitySet(name, matrix, absent, model=None, model_rows=None)
    model_rows = tables[f"{name}'s rows"].to_numpy(dtype=int)[:, 0]
    return ProbabilitySet(name, matrix, absent, given, model_rows)


def _explain_dropped_rows(classes: Any, sets: Mapping[str, Any]) -> None:
    """Refuse, with the likely cause, a table that has only some of the rows of ``classes``."""
    for name, table in sets.items():
        indexed = isinstance(classes, pd.Series) and isinstance(table, pd.DataFrame)
        if indexed and len(table) < len(classes) and table.index.isin(classes.index).all():
            raise InputError(
                f"The inputs differ in length: classes has {count(len(classes), 'row')}, {name} has "
                f"{count(len(table), 'row')}. If a fit dropped rows for missing values, pass the fit itself, "
                f"or take classes.loc[{name}.index]."
            )


def _columns_by_label(table: pd.DataFrame, labels: Sequence[Any], study: Study, name: str) -> Array:
    positions = [find_label(column, labels) for column in table.columns]
    lacking = [label for position, label in enumerate(labels) if position not in positions]
    if lacking:
        raise InputError(
            f"{name} has no column for class {listing(lacking)}; its columns are {listing(table.columns)}. "
            f"Name each column by its class label.{suggestion(lacking[0], table.columns)}"
        )
    absent = [column for column, position in zip(table.columns, positions, strict=True) if position is None]
    if absent:
        raise InputError(
            f"{name} has the column {listing(absent)}, but that class is absent from "
            f"{str(study.class_column)!r} ({listing(labels)}). Every class needs a subject: use data that "
            "have it, or drop the column and divide each row by its sum."
        )
    if len(positions) > len(labels):
        raise InputError(f"{name} has two columns for one class ({listing(table.columns)}). Keep one.")
    return table.to_numpy()[:, np.argsort(np.array(positions))]


def _columns_in_sorted_order(table: pd.DataFrame, study: Study, name: str, notes: Notes) -> Array:
    """Columns without labels follow the sorted labels, as scikit-learn's do."""
    matrix = table.to_numpy()
    labels = list(study.class_labels)
    remedy = f"Label them, as in pandas.DataFrame({name}, columns=model.classes_)."
    if matrix.shape[1] != len(labels):
        if matrix.shape[1] == 1:
            remedy = f"For two classes, pass {{{labels[0]!r}: 1 - p, {labels[1]!r}: p}}."
        else:
            remedy = f"A class may be absent. {remedy}"
        raise InputError(
            f"{name} needs a column for each of the {len(labels)} classes ({listing(labels)}), but has "
            f"{matrix.shape[1]}. {remedy}"
        )
    _, sorted_labels = encode(pd.Series(labels, dtype=object))
    if sorted_labels != labels:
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


def _with_clusters_of_models(study: Study, sets: list[ProbabilitySet]) -> Study:
    """A model's clusters carry over to the measure: to forget them would give too small an SE."""
    clusterings = []
    for given in sets:
        if given.model is not None and given.model._study.clusters is not None:
            codes, _ = pd.factorize(given.model._study.clusters[given.model_rows], sort=True)
            clusterings.append(codes)
    if not clusterings:
        return study
    # Numbered by first appearance, two clusterings have equal codes if they group the subjects alike.
    first, _ = pd.factorize(clusterings[0])
    last, _ = pd.factorize(clusterings[-1])
    if not np.array_equal(first, last):
        raise InputError("The two models were fitted with different clusters. Say which hold with clusters=.")
    clusters = clusterings[0]
    return replace(study, clusters=clusters, cluster_labels=tuple(range(clusters.max() + 1)))


def _require_fitted_classes(given: ProbabilitySet, study: Study) -> None:
    """A model's probabilities are those of its training subjects, so the classes must be theirs too."""
    if given.model is None:
        return
    training = given.model._study
    study_code = np.array([find_label(label, study.class_labels) for label in training.class_labels])
    fitted_classes = study_code[training.classes[given.model_rows]]
    if not np.array_equal(fitted_classes, study.classes):
        raise InputError(
            f"classes differs from the classes that the model given as {given.name} was fitted to. "
            "For other subjects, pass model.predict(new_data)."
        )
