"""What a front tells a report: how the work is done, and what it takes to repeat it."""

import platform
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from clusroc.files.options import PickedRows
from clusroc.version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "formulaic", "statsmodels", "matplotlib")


@dataclass(frozen=True)
class InferenceSettings:
    """``inference`` is None for each fit's own."""

    inference: str | None
    level: float
    n_boot: int
    seed: int
    n_jobs: int | None = None
    progress: bool | None = None

    def work_keywords(self) -> dict[str, Any]:
        return {"n_jobs": self.n_jobs, "progress": self.progress}

    def inference_keywords(self, inference: str | None = None) -> dict[str, Any]:
        method = {
            "inference": inference or self.inference,
            "level": self.level,
            "n_boot": self.n_boot,
            "rng": self.seed,
        }
        return method | self.work_keywords()


@dataclass(frozen=True)
class CutoffRequest:
    """What is asked of the thresholds, as the methods of a fit take it. No ``criteria`` means all."""

    criteria: str | Sequence[str] | None = None
    weights: Any = None
    floor: Any = None
    thresholds: Any = None
    prevalence: Any = None
    sensitivity: float | None = None
    specificity: float | None = None

    @property
    def has_target(self) -> bool:
        return (self.sensitivity, self.specificity) != (None, None)

    def target_keywords(self) -> dict[str, Any]:
        has_zone = None not in (self.sensitivity, self.specificity)
        targets = {"sensitivity": self.sensitivity, "specificity": self.specificity}
        return targets | {"prevalence": self.prevalence if has_zone else None}


@dataclass(frozen=True)
class Provenance:
    """``seed`` is None if none was given or needed. ``warnings`` may grow while the figures are drawn.

    A report from Python has no file and no command.
    """

    seed: int | None
    warnings: Sequence[str]
    file_name: str | None = None
    sha256: str | None = None
    command: str | None = None
    command_with_jackknife: str | None = None
    # Of a table of counts, whose rows each stand for several subjects.
    rows_in_table: int | None = None
    counts_column: str | None = None
    picked: PickedRows | None = None


def versions() -> dict[str, str]:
    own = {"clusroc": __version__, "Python": platform.python_version()}
    return own | {name: version(name) for name in _LIBRARIES}
