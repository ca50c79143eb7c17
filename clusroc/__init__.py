"""ROC analysis of a marker over 2 to 8 ordered classes, with or without clusters and covariates.

The names in ``__all__`` are the public interface; every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from clusroc.version import __version__ as __version__

if TYPE_CHECKING:
    from clusroc import datasets as datasets
    from clusroc import empirical as empirical
    from clusroc import multiclass as multiclass
    from clusroc import rcompat as rcompat
    from clusroc.analysis.accuracy.comparison import ComparisonResult as ComparisonResult
    from clusroc.analysis.accuracy.comparison import compare as compare
    from clusroc.analysis.accuracy.contrasts import ContrastResult as ContrastResult
    from clusroc.analysis.accuracy.curve import CurveResult as CurveResult
    from clusroc.analysis.accuracy.surface import SurfaceResult as SurfaceResult
    from clusroc.analysis.accuracy.vus import VusResult as VusResult
    from clusroc.analysis.checking.result import CheckResult as CheckResult
    from clusroc.analysis.counted.adjusted_roc import AdjustedAuc as AdjustedAuc
    from clusroc.analysis.counted.adjusted_roc import AdjustedRocCurve as AdjustedRocCurve
    from clusroc.analysis.counted.evaluation import Evaluation as Evaluation
    from clusroc.analysis.decisions.region import ConfidenceRegion as ConfidenceRegion
    from clusroc.analysis.decisions.tcfs import TcfResult as TcfResult
    from clusroc.analysis.decisions.thresholds import ThresholdResult as ThresholdResult
    from clusroc.analysis.decisions.validation import ValidationResult as ValidationResult
    from clusroc.analysis.diagnostics.distributions import DistributionResult as DistributionResult
    from clusroc.analysis.diagnostics.influence import InfluenceResult as InfluenceResult
    from clusroc.analysis.fit import Fit as Fit
    from clusroc.analysis.fitting.model_choice import fit as fit
    from clusroc.analysis.fitting.summary import Summary as Summary
    from clusroc.data.points import crossed as crossed
    from clusroc.errors import ClusrocError as ClusrocError
    from clusroc.errors import ClusrocWarning as ClusrocWarning
    from clusroc.errors import ConvergenceError as ConvergenceError
    from clusroc.errors import DataUnavailableError as DataUnavailableError
    from clusroc.errors import InputError as InputError
    from clusroc.errors import MissingExtraError as MissingExtraError
    from clusroc.files import read_table as read_table
    from clusroc.planning.plan import plan as plan
    from clusroc.planning.result import PlanResult as PlanResult
    from clusroc.planning.simulate import simulate as simulate
    from clusroc.readers.study import ReaderStudy as ReaderStudy
    from clusroc.readers.study import reader_study as reader_study
    from clusroc.reporting.report import Report as Report
    from clusroc.reporting.report import report as report
    from clusroc.results.operating import OperatingPoint as OperatingPoint
    from clusroc.results.targets import TargetThresholds as TargetThresholds
    from clusroc.rules.rule import Rule as Rule
    from clusroc.rules.rule import load_rule as load_rule
    from clusroc.scores.score import CombinedScore as CombinedScore
    from clusroc.scores.score import combine as combine
    from clusroc.screening.result import ScreenResult as ScreenResult
    from clusroc.screening.screen import screen as screen
    from clusroc.workflow.analysis import analyze as analyze

# Loaded on first use, so that a parallel worker imports the solver without pandas.
_SUBMODULES = ("datasets", "empirical", "multiclass", "rcompat")
_HOMES = {
    "ClusrocError": "errors",
    "ClusrocWarning": "errors",
    "ConvergenceError": "errors",
    "DataUnavailableError": "errors",
    "InputError": "errors",
    "MissingExtraError": "errors",
    "AdjustedAuc": "analysis.counted.adjusted_roc",
    "AdjustedRocCurve": "analysis.counted.adjusted_roc",
    "CheckResult": "analysis.checking.result",
    "CombinedScore": "scores.score",
    "ComparisonResult": "analysis.accuracy.comparison",
    "ConfidenceRegion": "analysis.decisions.region",
    "ContrastResult": "analysis.accuracy.contrasts",
    "CurveResult": "analysis.accuracy.curve",
    "DistributionResult": "analysis.diagnostics.distributions",
    "Evaluation": "analysis.counted.evaluation",
    "Fit": "analysis.fit",
    "InfluenceResult": "analysis.diagnostics.influence",
    "OperatingPoint": "results.operating",
    "PlanResult": "planning.result",
    "ReaderStudy": "readers.study",
    "Rule": "rules.rule",
    "Report": "reporting.report",
    "ScreenResult": "screening.result",
    "Summary": "analysis.fitting.summary",
    "SurfaceResult": "analysis.accuracy.surface",
    "TargetThresholds": "results.targets",
    "TcfResult": "analysis.decisions.tcfs",
    "ThresholdResult": "analysis.decisions.thresholds",
    "ValidationResult": "analysis.decisions.validation",
    "VusResult": "analysis.accuracy.vus",
    "analyze": "workflow.analysis",
    "combine": "scores.score",
    "compare": "analysis.accuracy.comparison",
    "crossed": "data.points",
    "fit": "analysis.fitting.model_choice",
    "load_rule": "rules.rule",
    "plan": "planning.plan",
    "reader_study": "readers.study",
    "report": "reporting.report",
    "screen": "screening.screen",
    "simulate": "planning.simulate",
    "read_table": "files",
}
if not TYPE_CHECKING:  # a type checker cannot work it out, and goes by the imports above
    __all__ = sorted([*_SUBMODULES, *_HOMES])


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"clusroc.{name}")
    if name in _HOMES:
        return getattr(import_module(f"clusroc.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'clusroc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*_SUBMODULES, *_HOMES, "__version__"]
