"""The report of a screen."""

from typing import Any

from clusroc.reporting import legacy
from clusroc.reporting.analyses import Screening


def ScreenFindings(*parts: Any) -> Any:
    return legacy.screen_findings(Screening(*parts), str)
