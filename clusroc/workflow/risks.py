"""The further questions about a marker that is a predicted risk."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clusroc import empirical
from clusroc.data.study import Study
from clusroc.empirical.risks.sites import SiteCalibration
from clusroc.errors import InputError, Notes
from clusroc.messages import Option, Term
from clusroc.reporting.markers.marker import Marker, told_apart
from clusroc.workflow.breakdowns import Breakdowns, analysed_rows, within_sites
from clusroc.workflow.fitting import SettledMarker


def risk_results(
    settled: Sequence[SettledMarker], markers: Sequence[Marker], asked: Breakdowns, level: float
) -> dict[str, Any]:
    """Each marker's calibration and decision curve by name, and with sites the calibration of each."""
    results: dict[str, Any] = {}
    for source, marker in zip(settled, told_apart(markers), strict=True):
        prefix = f"{marker.key}: " if len(markers) > 1 else ""
        study = _risk_study(source)
        keywords: dict[str, Any] = {"order": study.class_labels, "level": level}
        results[f"{prefix}calibration"] = empirical.calibration(study, study.marker, **keywords)
        results[f"{prefix}decision_curve"] = empirical.decision_curve(study, study.marker, **keywords)
        if asked.sites is not None:
            # The accuracy by site has told of any row without a site.
            labels = asked.labels[analysed_rows(source)]
            sited, sites, _ = within_sites(study, labels, asked, Notes(silent=True))
            results[f"{prefix}calibration_by_site"] = SiteCalibration(sited, sites, level)
    return results


def _risk_study(marker: SettledMarker) -> Study:
    """With the column itself as the marker, even if the formula transforms it."""
    left = marker.data.formula.left
    if len(left.variables) != 1 or marker.study.grades:
        raise InputError(Option("risk"), " needs one column of risks from 0 to 1, not ", Term(left.text), ".")
    [name] = left.variables
    risks = marker.data.data[name].to_numpy(dtype=float, na_value=np.nan)[analysed_rows(marker)]
    return marker.study.without_marker().with_marker(name, risks)
