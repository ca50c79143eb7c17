"""A pilot's table, as the keywords of `clusroc.plan`."""

from collections.abc import Sequence
from typing import Any

from clusroc.data.recording import read_limits
from clusroc.data.regression import prepare_study
from clusroc.errors import InputError, Notes, warn
from clusroc.formulas.syntax import split_formula
from clusroc.messages import Option
from clusroc.planning.from_pilot import PilotMarker
from clusroc.reporting.settings import CutoffRequest
from clusroc.wording import count, label_text
from clusroc.workflow.cutoffs import request_for
from clusroc.workflow.fitting import ModelOptions, settle_markers
from clusroc.workflow.markers import Formula, MarkerData, check_layout, read_marker
from clusroc.workflow.points import TypedGrid, choose_points, with_covariate_names
from clusroc.workflow.study_table import StudyTable


def read_pilot(
    table: StudyTable,
    formula_texts: Sequence[str],
    *,
    directions: Sequence[str],
    grades: Sequence[Any] | None,
    cutoffs: Sequence[Any] | None,
    thresholds: Sequence[Any] | None,
    model: str | None,
    boxcox: bool,
    at: TypedGrid | None,
) -> dict[str, Any]:
    """For one formula, or two. No model is fitted unless ``model`` or ``at`` asks for one."""
    formulas = []
    for text in formula_texts:
        left, right = split_formula(text)
        formulas.append(Formula(table.side(left, arithmetic=True), table.side(right), None))
    check_layout(table, formulas)
    columns = [read_marker(table, formula, grades, None) for formula in formulas]
    if len(directions) == 1:
        directions = [directions[0]] * len(formulas)
    _require_one_each("direction", directions, formulas)

    keywords: dict[str, Any] = {}
    if model == "counted" or (model is None and at is None):
        markers = _counted_markers(columns, directions)
        keywords |= {"model": "counted", "at": at}
    else:
        markers = _fitted_markers(columns, directions, ModelOptions(model, boxcox, (-2, 2), "native"))
        covariates = [name for formula in formulas for name in formula.covariates]
        points, remarks = choose_points(with_covariate_names(at, covariates), markers[0].study, several=False)
        for remark in remarks:
            warn(remark)
        keywords |= {"model": model, "at": points}

    if cutoffs is not None and thresholds is not None:
        raise InputError("Give either ", Option("cutoffs"), " or ", Option("thresholds"), ", not both.")
    if cutoffs is not None:
        _require_one_each("cutoffs", cutoffs, formulas)
        tests = [_at_cutoff(*each) for each in zip(markers, columns, cutoffs, strict=True)]
        markers = [marker for marker, _ in tests]
        thresholds = [threshold for _, threshold in tests]
    return keywords | dict(zip(("pilot", "against"), markers, strict=False)) | {"threshold": thresholds}


def _require_one_each(option: str, given: Sequence[Any], formulas: Sequence[Formula]) -> None:
    if len(given) != len(formulas):
        raise InputError(Option(option), f" must have {count(len(formulas), 'value')}, one for each formula.")


def _counted_markers(columns: Sequence[MarkerData], directions: Sequence[str]) -> list[PilotMarker]:
    """A second marker takes the first one's order of the classes."""
    markers: list[PilotMarker] = []
    for column, direction in zip(columns, directions, strict=True):
        selection = column.selection
        if markers and selection.get("order") is None:
            selection = selection | {"order": list(markers[0].study.class_labels)}
        study = prepare_study(
            f"{column.formula.left.text} ~ 1",
            column.data,
            **selection,
            direction=direction,
            limits=read_limits(column.limits),
            boxcox=False,
            notes=Notes(column.remarks),
        )
        markers.append(PilotMarker(study, study.sign))
    return markers


def _fitted_markers(
    columns: Sequence[MarkerData], directions: Sequence[str], model: ModelOptions
) -> list[PilotMarker]:
    markers = []
    for settled in settle_markers(columns, directions, model):
        if settled.fit is None:
            raise InputError("No model can be fitted to this pilot. Use ", Option("model", "counted"), ".")
        markers.append(PilotMarker.of_fit(settled.fit))
    return markers


def _at_cutoff(marker: PilotMarker, column: MarkerData, cutoff: Any) -> tuple[PilotMarker, Any]:
    """The marker under its cut-off's name, and the threshold on the formula's scale."""
    if marker.study.n_classes != 2:
        raise InputError("A rate needs two classes. Merge them with ", Option("order", ...), ".")
    [threshold] = request_for(CutoffRequest(), [cutoff], column, marker.study, marker.sign).thresholds
    [name] = column.formula.left.variables
    return marker._replace(test_name=f"{name} at the cut-off {label_text(cutoff)}"), threshold
