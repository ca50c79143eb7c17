"""What is computed for a study once it is fitted."""

from typing import Any

from clusroc.reporting import legacy
from clusroc.reporting.analyses import check_wishes as check_request
from clusroc.reporting.analyses import run_analyses
from clusroc.reporting.counts import Counts
from clusroc.reporting.points import crossed_points
from clusroc.reporting.units import measured_units

__all__ = [
    "StudyFindings",
    "check_request",
    "counted_marker",
    "crossed_points",
    "measured_units",
    "modelled_marker",
    "one_class_marker",
]


def modelled_marker(fit: Any, at: Any, settings: Any, request: Any, remarks: Any = ()) -> Any:
    if at is None:
        at, remarks = crossed_points({}, fit._estimator.study, several=True, rounded=True)
    return run_analyses(fit, at, remarks, settings, request)


def counted_marker(study: Any, sign: int, settings: Any, request: Any, remarks: Any = ()) -> Any:
    return Counts(study, sign, settings, request.prevalence)


def one_class_marker(
    study: Any, order: Any, sign: int, settings: Any, request: Any, remarks: Any = ()
) -> Any:
    raise NotImplementedError


def StudyFindings(markers: Any, *, margin: Any = None, extras: Any = None) -> Any:
    if isinstance(markers[0], Counts):
        return legacy.count_findings(markers[0], [], str)
    return legacy.marker_findings(markers, str)
