"""The rule that users hold."""

import os
from typing import Any

import numpy as np
import pandas as pd

from clusroc.arguments import check_flag
from clusroc.data.missing_codes import warn_of_coded_marker
from clusroc.data.points import At, at_frame, name_rows
from clusroc.data.selection import select_rows
from clusroc.errors import InputError, Notes, warn
from clusroc.files.saving import check_writable, write_all
from clusroc.messages import Message, Option
from clusroc.results.base import read_only, with_keys
from clusroc.results.headings import heading
from clusroc.results.operating import OperatingPoint
from clusroc.results.presentation import Presentation, PrintedTable
from clusroc.results.render import as_html, as_text
from clusroc.results.table import Table, printable
from clusroc.rules import storage
from clusroc.rules.contents import AdjustedThresholds, Calls, Contents
from clusroc.rules.disclosure import Disclosure
from clusroc.rules.evaluation import evaluate
from clusroc.rules.rounding import default_points
from clusroc.variables.checks import as_frame
from clusroc.wording import label_text, listing


class Rule:
    """The thresholds of a marker or of a combined score. It holds no subject's data.

    It comes from `Fit.rule`, `CombinedScore.rule` or `load_rule`, and warns of values that seem to be in
    other units than its study's.

    Attributes
    ----------
    class_order : tuple
    variables : tuple of str
        The columns that a subject needs: the marker's and then the covariates, or those of the score.
    notes : tuple of str
        Warnings about the fit, such as a failed check. Every use of the rule repeats them.

    Examples
    --------
    >>> study = clusroc.datasets.load_memory_clinic()
    >>> rule = clusroc.fit("log(tau) ~ age", study, classes="stage", clusters="clinic").rule("GYI")
    >>> rule.classify({"tau": [1.2, 7.5], "age": [70, 70]}).tolist()
    ['healthy', 'late']
    """

    class_order: tuple[Any, ...] = read_only("_contents.labels")
    variables: tuple[str, ...] = read_only("_contents.variables")
    notes: tuple[str, ...] = read_only("_contents.warnings")

    def __init__(self, contents: Contents, disclosure: Disclosure | None = None) -> None:
        """``disclosure`` says what a file of this rule would give away."""
        self._contents = contents
        self._disclosure = disclosure or Disclosure()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rule as JSON, which every later clusroc opens. After a failure the file is as it was.

        Parameters
        ----------
        path : str or path-like

        Raises
        ------
        InputError
            If the formula calls a function that a file may not hold, or the file would name the clusters
            or list the subjects' values.

        Warns
        -----
        ClusrocWarning
            If the coefficients give away a subject's value, as at a level with one subject in a class.
        """
        target = storage.as_path(path)
        check_writable("The rule's file", target)
        write_all({target: self._encoded()})

    def classify(self, new_subjects: pd.DataFrame, *, details: bool = False) -> pd.Series | pd.DataFrame:
        """Each subject's class, as `Fit.classify` gives it. A row that gets none is kept, with a warning.

        Parameters
        ----------
        new_subjects : pandas.DataFrame
            With the columns in ``variables``.
        details : bool, default False
            Whether to return the ``marker``, ``threshold1`` and so on beside ``predicted``, and the
            ``reason`` where there is no class. The ``marker`` of a combined score's rule is the score.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            The class labels as an ordered categorical, with the index of ``new_subjects``.
        """
        frame = as_frame(new_subjects, "new_subjects")
        calls = self._calls(frame, self._contents.new_notes())
        table = self._contents.details(calls, frame.index)
        return table if check_flag("details", details) else table["predicted"]

    def table(self, at: At = None) -> pd.DataFrame:
        """A lookup table of the thresholds, on the scale of the formula's left side.

        Parameters
        ----------
        at : DataFrame or dict, optional
            The covariate points. By default round values over each fitted range, crossed with every level.

        Returns
        -------
        pandas.DataFrame
            The covariates, then ``threshold1`` and so on. With a grey zone, the first rules out and the
            second rules in.
        """
        rule = self._contents
        notes = rule.new_notes()
        points = pd.DataFrame(index=[0])
        if isinstance(rule.thresholds, AdjustedThresholds):
            points = default_points(rule.covariates, rule.thresholds.lookup) if at is None else at_frame(at)
        thresholds, in_order, design = rule.thresholds_at(points, Message(Option("at")), notes)
        points = points[[name for name in points if name in rule.covariates.variables]]
        if at is not None and design.problems:
            first = design.problems[0]
            raise InputError(f"At {name_rows(points[first.rows])}, {first}. Choose other points.")
        if not in_order.all():
            notes.warn(f"The fitted class means are out of order at {name_rows(points[~in_order])}.")
        lacking = np.isnan(thresholds).any(axis=1) & in_order
        if lacking.any():
            notes.warn(f"The rule has no thresholds at {name_rows(points[lacking])}.")
        return with_keys(points, rule.threshold_columns(thresholds))

    def evaluate(
        self,
        new_subjects: pd.DataFrame,
        classes: Any,
        clusters: Any = None,
        *,
        order: Any = None,
        drop_classes: Any = None,
        sample_weights: Any = None,
        prevalence: Any = None,
        small_sample: bool = True,
        level: float = 0.95,
    ) -> OperatingPoint:
        """How well the rule classifies subjects whose classes are known, by counting its calls.

        Use subjects that it was not fitted to: on its own it looks better than it is.

        Parameters
        ----------
        new_subjects : pandas.DataFrame
        classes, clusters, sample_weights, drop_classes
            As in `clusroc.fit`.
        order : list or dict, optional
            This cohort's labels for the rule's classes, if they are others. Classes that the fit merged
            are merged again without it.
        prevalence, small_sample, level
            As in `empirical.operating_point`.

        Returns
        -------
        OperatingPoint
            With a grey zone, for the rule-out and the rule-in threshold, each on all subjects.
        """
        frame = as_frame(new_subjects, "new_subjects")
        notes = self._contents.new_notes()
        selecting = {"classes": classes, "clusters": clusters, "sample_weights": sample_weights}
        cohort = select_rows(frame, [], **selecting, order=order, drop_classes=drop_classes, notes=notes)
        passed = self._calls(frame[cohort.kept], notes).passed
        options = {"prevalence": prevalence, "small_sample": small_sample, "level": level}
        return evaluate(self._contents, cohort, passed, notes, **options)

    def present(self) -> Presentation:
        """What a report shows of the rule."""
        shown = self._shown()
        frame = pd.DataFrame({header: cells for header, *cells in shown.cells(None)})
        rule = self._contents
        names = ["Rule-out cut-off", "Rule-in cut-off"]
        if not rule.has_grey_zone:
            classes = list(map(label_text, rule.labels))
            names = [heading(f"threshold{number}", classes) for number in range(1, len(classes))]
        # They are on the scale of the formula's left side, where a summary gives the column's own units.
        headers = {
            f"threshold{number}": f"{name} ({rule.marker_name})" for number, name in enumerate(names, 1)
        }
        frame = frame.rename(columns=headers)
        notes = [*(f"{name}: {text}." for name, text in shown.facts), *shown.notes]
        table = PrintedTable(shown.title, f"{shown.title}.", frame, notes=notes)
        return Presentation(shown.title, tables=[table])

    def _calls(self, frame: pd.DataFrame, notes: Notes) -> Calls:
        rule = self._contents
        calls = rule.calls(frame, "new_subjects", notes)
        measured = [name for name in rule.marker.variables if name not in rule.marker.levels]
        if measured:
            warn_of_coded_marker(frame, measured, rule.limits, notes)
        return calls

    def _require_savable(self) -> bytes:
        """The file's bytes, without the warning that goes with saving them."""
        if self._disclosure.refusal is not None:
            raise InputError("This rule cannot be saved: ", self._disclosure.refusal, ".")
        return storage.encoded(self._contents)

    def _encoded(self) -> bytes:
        content = self._require_savable()
        if self._disclosure.warning is not None:
            warn(self._disclosure.warning)
        return content

    def _shown(self) -> Table:
        rule = self._contents
        facts = rule.facts()
        if isinstance(rule.thresholds, AdjustedThresholds):
            fitted = [_fitted_values(name, rule) for name in self.variables]
            frame = pd.DataFrame({"column": self.variables, "fitted values": fitted})
        else:
            frame = pd.DataFrame(rule.threshold_columns(rule.thresholds[None]))
        if rule.ranges:
            spans = [f"{known.name} {_range_text(known.whole)}" for known in rule.ranges]
            facts.append(("In its study", printable(", ".join(spans))))
        side = "above" if rule.sign > 0 else "below"
        reading = (
            f"A marker {side} a threshold goes to the later class, and one exactly at it to the earlier."
        )
        if rule.has_grey_zone:
            reading += " Between the two lies the grey zone, where there is no class."
        return Table("Decision rule", frame, tuple(facts), (*map(printable, rule.warnings), reading))

    def __repr__(self) -> str:
        return as_text(self._shown())

    def _repr_html_(self) -> str:
        return as_html(self._shown())


def _fitted_values(name: str, rule: Contents) -> str:
    if name in rule.covariates.ranges:
        return _range_text(rule.covariates.ranges[name])
    return listing(rule.levels.get(name, ()), quote=False)


def _range_text(ends: tuple[float, float]) -> str:
    low, high = ends
    return f"{low:.10g} to {high:.10g}"


def load_rule(path: str | os.PathLike[str]) -> Rule:
    """Open a rule that any version of clusroc up to this one saved. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    Rule

    Raises
    ------
    InputError
        If the file is no rule, is damaged or too large, or comes from a newer version.
    """
    return Rule(storage.load(storage.as_path(path)))
