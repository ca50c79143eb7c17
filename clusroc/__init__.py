"""ROC surface analysis of a marker for three ordered classes, with clustered data and covariates.

The names in ``__all__`` are the public interface; every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from clusroc.errors import (
    ClusrocError,
    ClusrocWarning,
    ConvergenceError,
    DataUnavailableError,
    InputError,
    MissingExtraError,
)
from clusroc.version import __version__ as __version__

if TYPE_CHECKING:
    from clusroc import datasets, empirical, multiclass, rcompat
    from clusroc.analysis.comparison import ComparisonResult, compare
    from clusroc.analysis.contrasts import ContrastResult
    from clusroc.analysis.distributions import DistributionResult
    from clusroc.analysis.fit import Fit
    from clusroc.analysis.influence import InfluenceResult
    from clusroc.analysis.model_choice import fit
    from clusroc.analysis.region import ConfidenceRegion
    from clusroc.analysis.summary import Summary
    from clusroc.analysis.surface import SurfaceResult
    from clusroc.analysis.tcfs import TcfResult
    from clusroc.analysis.thresholds import ThresholdResult
    from clusroc.analysis.validation import ValidationResult
    from clusroc.analysis.vus import VusResult
    from clusroc.files import read_table
    from clusroc.planning.plan import PlanResult, plan
    from clusroc.planning.simulate import simulate
    from clusroc.screening.screen import ScreenResult, screen


__all__ = [
    "ClusrocError",
    "ClusrocWarning",
    "ComparisonResult",
    "ConfidenceRegion",
    "ContrastResult",
    "ConvergenceError",
    "DataUnavailableError",
    "DistributionResult",
    "Fit",
    "InfluenceResult",
    "InputError",
    "MissingExtraError",
    "PlanResult",
    "ScreenResult",
    "Summary",
    "SurfaceResult",
    "TcfResult",
    "ThresholdResult",
    "ValidationResult",
    "VusResult",
    "compare",
    "datasets",
    "empirical",
    "fit",
    "multiclass",
    "plan",
    "rcompat",
    "read_table",
    "screen",
    "simulate",
]

# Loaded on first use, so that a parallel worker imports the solver without pandas or formulaic.
_SUBMODULES = ("datasets", "empirical", "multiclass", "rcompat")
_HOMES = {
    "ComparisonResult": "analysis.comparison",
    "ConfidenceRegion": "analysis.region",
    "ContrastResult": "analysis.contrasts",
    "DistributionResult": "analysis.distributions",
    "Fit": "analysis.fit",
    "InfluenceResult": "analysis.influence",
    "PlanResult": "planning.plan",
    "ScreenResult": "screening.screen",
    "Summary": "analysis.summary",
    "SurfaceResult": "analysis.surface",
    "TcfResult": "analysis.tcfs",
    "ThresholdResult": "analysis.thresholds",
    "ValidationResult": "analysis.validation",
    "VusResult": "analysis.vus",
    "compare": "analysis.comparison",
    "fit": "analysis.model_choice",
    "plan": "planning.plan",
    "screen": "screening.screen",
    "simulate": "planning.simulate",
    "read_table": "files",
}


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"clusroc.{name}")
    if name in _HOMES:
        return getattr(import_module(f"clusroc.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'clusroc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
