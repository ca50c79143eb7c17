"""``clusroc.analyze``: from a table to the answer, in one call."""

import inspect
import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from clusroc.aliases import Rng
from clusroc.analysis.fitting.methods import check_model
from clusroc.arguments import check_flag, read_power_range
from clusroc.data.points import At
from clusroc.data.regression import read_direction
from clusroc.errors import InputError
from clusroc.files.options import as_list
from clusroc.formulas.syntax import split_formula
from clusroc.messages import Call, Option
from clusroc.reporting.report import Report
from clusroc.reporting.settings import CutoffRequest
from clusroc.wording import suggestion
from clusroc.workflow.breakdowns import Breakdowns
from clusroc.workflow.fitting import ModelOptions, settle_markers
from clusroc.workflow.markers import Formula, check_layout, for_each_marker, read_marker
from clusroc.workflow.one_class import has_one_class, one_class_findings
from clusroc.workflow.points import with_covariate_names
from clusroc.workflow.questions import Questions, answer
from clusroc.workflow.runs import inference_settings, provenance, recorded_warnings
from clusroc.workflow.study_table import READING_KEYWORDS, StudyOptions, StudyTable

_ONE_FORMULA = Call("one formula", command="one --formula")


def analyze(
    data_or_path: pd.DataFrame | str | os.PathLike[str],
    formula_or_formulas: str | Sequence[str],
    *,
    classes: str | None,
    clusters: str | Sequence[str] | None = None,
    order: Sequence[Any] | Mapping[Any, Any] | None = None,
    direction: str | Mapping[str, str] | None = None,
    model: str | None = "auto",
    at: At = None,
    by: str | Sequence[str] | None = None,
    sites: str | None = None,
    counts: str | Sequence[str] | None = None,
    cutoffs: Any = None,
    thresholds: Any = None,
    criteria: str | Sequence[str] | None = "GYI",
    weights: Any = None,
    floor: Mapping[Any, float] | None = None,
    sensitivity: float | None = None,
    specificity: float | None = None,
    prevalence: Any = None,
    margin: float | None = None,
    risk: bool = False,
    rule: bool = False,
    grades: Sequence[Any] | None = None,
    limits: tuple[float | None, float | None] | None = None,
    spread: str | None = None,
    boxcox: bool = False,
    lambda_range: tuple[float, float] = (-2, 2),
    engine: str = "native",
    sample_weights: str | None = None,
    drop_classes: Any = None,
    missing: str = "drop",
    inference: str | None = None,
    level: float = 0.95,
    n_boot: int = 1000,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **reading: Any,
) -> Report:
    """How well one or more markers separate the classes, at which cut-offs, and how they compare.

    A model chooses the cut-offs and gives the accuracy along the covariates. Whatever can be counted in the
    data is counted. A yes-or-no test gets no model, and nor does a study with a class too small for one.

    Parameters
    ----------
    data_or_path : pandas.DataFrame, str or path-like
        A table with a row per subject, or any file that `read_table` reads. A DataFrame is not changed. In
        either, a marker's "<0.5" is a detection limit, and names may be typed in another case or spacing.
    formula_or_formulas : str or list of str
        The marker and its covariates in R's notation, such as ``"log(psa) ~ age"``, or ``"psa ~ 1"``. With
        several, each pair of markers is compared.
    classes : str or None
        The column that holds each subject's class. None is for tests of subjects who are all of one class.
    clusters : str or list of str, optional
        The column that holds each subject's cluster, or nested columns with the outermost first.
    order : list or dict, optional
        The classes from healthy to most diseased. An inner list merges classes, as in `fit`. By default two
        labels such as "no" and "yes" speak for themselves, and otherwise the marker ranks the classes.
    direction : {"higher", "lower"} or dict, optional
        Whether the marker rises or falls with disease: a word for all markers, or a dict by marker. By
        default each marker's own direction is found and stated, and p-values allow for that choice.
    model : {"auto", "published", "mixed", "marginal", "ranks"} or None, default "auto"
        As in `fit`. "auto" may choose differently in a later release, so name a model to freeze a result.
    at : dict or pandas.DataFrame, optional
        The covariate points. A dict pairs its lists, and `crossed` gives every combination. A covariate that
        is left out gets a typical value. By default the quartiles of the first numeric covariate.
    by : str or list of str, optional
        A column of subgroups, or several, to compare as `empirical.by_group` does. The rates are those of the
        summary's cut-offs: with covariates, each subject's own.
    sites : str, optional
        The column of centres, to pool as `empirical.by_site` does, at the same cut-offs. It is also the
        cluster, unless ``clusters`` names units within the sites.
    counts : str or list of str, optional
        A column that says how many subjects each row stands for. For a 2 × 2 table in each row, its four
        columns: TP, FN, FP and TN. The formula and ``classes`` then give the test and the disease any new
        names, and so does ``sites`` for the rows.
    cutoffs : float, list or dict, optional
        Cut-offs of your own, one between each class and the next, in the units of the marker's column, also
        under ``log(...)``. The summary is then about these. For several markers, a dict by marker.
    thresholds : float or list, optional
        As ``cutoffs``, but on the scale of the formula's left side. For one marker.
    criteria : str or list of str, default "GYI"
        How to choose the cut-offs: "GYI" or "youden", "CtP" or "MV"; None for all. The summary is about the
        first.
    weights, floor : optional
        As in `Fit.optimal_thresholds`.
    sensitivity, specificity : float, optional
        Targets for a rule-out and a rule-in cut-off, as in `Fit.target_thresholds`. For two classes.
    prevalence : float, list or dict, optional
        The class shares that the predictive values are for. By default the study's own.
    margin : float, optional
        Test whether the first marker is non-inferior to each other: worse by less than this.
    risk : bool, default False
        Whether the marker is a predicted risk of disease, from 0 to 1. The report then adds its
        `empirical.calibration` and `empirical.decision_curve`, and with ``sites`` the calibration of each.
    rule : bool, default False
        Whether to add a `Rule` to the results, as ``results["rule"]``. It is that of the targets, or else of
        the first criterion.
    grades : list, optional
        The values of a marker that is given in words, the lowest first. An ordered categorical needs none,
        and nor does a pair such as "negative" and "positive".
    limits : (float or None, float or None), optional
        The marker's lower and upper detection limit, in its column's own units. Words such as "<LOD" need
        them.
    spread, boxcox, lambda_range, engine, sample_weights, drop_classes, missing : optional
        As in `fit`.
    inference, level, n_boot, rng, n_jobs, progress : optional
        As in `Fit.hum`.
    **reading
        Keywords of `read_table` that say how to read the table, such as ``sheet``, ``na_values``,
        ``where`` or ``rename``.

    Returns
    -------
    Report
        It shows itself in a notebook. ``summary`` is the answer as text, ``results`` has every result by
        name, ``fits`` has the models, and ``save`` writes a Word, HTML, Excel, JSON or CSV file.

    Raises
    ------
    InputError
        If the data or an argument cannot be used.

    Examples
    --------
    >>> import clusroc
    >>> patients = clusroc.datasets.load_memory_clinic()
    >>> stages = ["healthy", "early", "late"]
    >>> report = clusroc.analyze(patients, "log(tau) ~ age", classes="stage", clusters="clinic", order=stages)
    >>> report.fits[0].model
    'mixed'
    >>> report.save("paper.docx")  # doctest: +SKIP
    """
    if not isinstance(data_or_path, pd.DataFrame | str | os.PathLike):
        kind = type(data_or_path).__name__
        raise InputError(f"analyze takes a pandas DataFrame or the name of a file, not a {kind}.")
    _check_keywords(reading)
    check_model(model)
    read_power_range(boxcox, lambda_range)
    settings = inference_settings(inference, level, n_boot, rng, n_jobs, progress)
    sides = _split_formulas(formula_or_formulas)
    _check_options_of_one_marker(len(sides), thresholds, cutoffs, limits, check_flag("rule", rule), margin)
    study_options = StudyOptions(
        classes, clusters, sample_weights, counts, order, drop_classes, missing, sites
    )

    with recorded_warnings() as warnings:
        table = StudyTable.open(data_or_path, study_options, reading, markers=[left for left, _ in sides])
        formulas = _with_table_names(sides, spread, table)
        covariates = list(dict.fromkeys(name for formula in formulas for name in formula.covariates))
        questions = Questions(
            at=with_covariate_names(at, covariates),
            request=CutoffRequest(criteria, weights, floor, thresholds, prevalence, sensitivity, specificity),
            cutoffs=_cutoffs_by_marker(cutoffs, formulas),
            margin=margin,
            risk=check_flag("risk", risk),
            rule=rule,
            model=ModelOptions(model, boxcox, lambda_range, engine),
            inference=inference,
            breakdowns=Breakdowns.read(table, by),
        )
        directions = _direction_by_marker(direction, formulas)
        grades = None if grades is None else as_list(grades)
        check_layout(table, formulas)
        markers = [read_marker(table, formula, grades, limits) for formula in formulas]
        row_facts: dict[str, Any] = {"picked": table.raw.picked}
        if table.counts is not None:
            row_facts |= {"rows_in_table": table.raw.n_rows, "counts_column": table.counts}
        del table  # it holds every cell of the file, and the fits need the memory

        if has_one_class(markers[0]):
            findings = one_class_findings(markers, directions, questions, settings.level)
        else:
            findings = answer(settle_markers(markers, directions, questions.model), questions, settings)
        seed = settings.seed if findings.used_seed or rng is not None else None
        return Report(findings, provenance(data_or_path, seed, warnings, **row_facts), str)


def _check_keywords(reading: Mapping[str, Any]) -> None:
    """``**reading`` catches every misspelt keyword too."""
    for keyword in reading:
        if keyword not in READING_KEYWORDS:
            known = [*inspect.signature(analyze).parameters, *READING_KEYWORDS]
            raise InputError(f"There is no option {keyword!r}.{suggestion(keyword, known)}")


def _split_formulas(typed: Any) -> list[tuple[str, str]]:
    """The two sides of each distinct formula."""
    texts = typed if isinstance(typed, list | tuple) and typed else [typed]
    return list(dict.fromkeys(split_formula(text) for text in texts))


def _check_options_of_one_marker(
    n_markers: int, thresholds: Any, cutoffs: Any, limits: Any, rule: bool, margin: Any
) -> None:
    """Refuse what can be refused before the table is read."""
    if thresholds is not None and cutoffs is not None:
        raise InputError(
            "Give either ",
            Option("cutoffs"),
            ", in the column's own units, or ",
            Option("thresholds"),
            ", on the scale of the formula's left side; not both.",
        )
    if n_markers == 1:
        if margin is not None:
            raise InputError(
                Option("margin"),
                " is for comparing markers. Give the new one's formula, and then the other's.",
            )
        return
    for name, value in (("thresholds", thresholds), ("limits", limits)):
        if value is not None:
            raise InputError(Option(name), " are on one marker's scale. Give ", _ONE_FORMULA, " with them.")
    if rule:
        raise InputError(Option("rule"), " is one marker's rule. Give ", _ONE_FORMULA, " with it.")


def _with_table_names(
    sides: Sequence[tuple[str, str]], spread: str | None, table: StudyTable
) -> list[Formula]:
    if not isinstance(spread, str | None):
        raise InputError(Option("spread"), f" must be a formula's right side, such as 'age', not {spread!r}.")
    spread_side = None if spread is None else table.side(spread.strip().removeprefix("~"))
    return [
        Formula(table.side(left, arithmetic=True), table.side(right), spread_side) for left, right in sides
    ]


def _direction_by_marker(direction: Any, formulas: Sequence[Formula]) -> list[str | None]:
    """A marker that a dict leaves out gets its own direction."""
    if isinstance(direction, Mapping):
        directions = for_each_marker("direction", direction, formulas)
    else:
        directions = [direction] * len(formulas)
    for word in directions:
        read_direction(word)
    return directions


def _cutoffs_by_marker(cutoffs: Any, formulas: Sequence[Formula]) -> list[Any]:
    if isinstance(cutoffs, Mapping):
        return for_each_marker("cutoffs", cutoffs, formulas)
    if cutoffs is not None and len({formula.left.variables for formula in formulas}) > 1:
        name = formulas[0].left.variables[0]
        raise InputError(
            Option("cutoffs"),
            " are in one marker's units. Name the marker of each, as in ",
            Option("cutoffs", {name: cutoffs}),
            ".",
        )
    return [cutoffs] * len(formulas)
