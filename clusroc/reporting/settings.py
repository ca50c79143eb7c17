"""What a front tells a report: how the work is done, and what it takes to repeat it."""

import platform
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from clusroc.version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "formulaic", "statsmodels", "matplotlib")


@dataclass(frozen=True)
class Settings:
    """``lambda_range`` is None without Box-Cox."""

    lambda_range: tuple[float, float] | None
    inference: str
    level: float
    n_boot: int
    seed: int
    n_jobs: int | None = None
    progress: bool | None = None

    def work_keywords(self) -> dict[str, Any]:
        return {"n_jobs": self.n_jobs, "progress": self.progress}

    def inference_keywords(self) -> dict[str, Any]:
        method = {"inference": self.inference, "level": self.level, "n_boot": self.n_boot, "rng": self.seed}
        return method | self.work_keywords()


@dataclass(frozen=True)
class Provenance:
    """``seed`` is None if none was given or needed. ``warnings`` may grow while the figures are drawn."""

    file_name: str
    sha256: str | None
    seed: int | None
    command: str
    command_with_jackknife: str
    warnings: Sequence[str]


def versions() -> dict[str, str]:
    own = {"clusroc": __version__, "Python": platform.python_version()}
    return own | {name: version(name) for name in _LIBRARIES}
