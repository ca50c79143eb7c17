"""The keywords that every analysis takes, checked once."""

import secrets
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from clusroc.aliases import Rng
from clusroc.arguments import check_choice, check_count, check_fraction
from clusroc.inference.parallel import check_jobs, spawn_seeds
from clusroc.limits import MAX_RESAMPLES
from clusroc.messages import Message, Option

METHODS = ("published", "delta", "bootstrap", "jackknife", "none")


@dataclass(frozen=True)
class Options:
    """How an analysis gets its uncertainty."""

    method: str  # of METHODS, with "published" replaced by the method that it stands for
    level: float
    n_boot: int
    seed: Any  # drawn once from the user's ``rng``, so that several runs can make the same resamples
    shown_seed: int | None  # the ``rng`` that repeats the run, if it is a number
    n_jobs: int | None
    progress: bool | None
    as_published: bool = False  # whether the user asked for "published"
    unit: str = "cluster"  # what is resampled: "cluster" or "subject"

    @classmethod
    def checked(
        cls,
        inference: Any,
        level: Any = 0.95,
        n_boot: Any = 1000,
        rng: Rng = None,
        n_jobs: Any = None,
        progress: bool | None = None,
        *,
        published: str = "delta",
        unit: str = "cluster",
    ) -> "Options":
        """From the user's keywords. ``published`` is the method that ClusROC uses for this analysis."""
        method = check_choice("inference", inference, METHODS)
        check_jobs(n_jobs)
        # A seed that is drawn here is shown with the result, so that the run can be repeated.
        rng = secrets.randbelow(10**9) if rng is None else rng
        return cls(
            method=published if method == "published" else method,
            level=check_fraction("level", level),
            n_boot=check_count("n_boot", n_boot, 2, MAX_RESAMPLES),
            seed=int(spawn_seeds(rng, 1)[0].generate_state(1, "uint64")[0]),
            shown_seed=int(rng) if isinstance(rng, Integral) else None,
            n_jobs=n_jobs,
            progress=progress,
            as_published=method == "published",
            unit=unit,
        )

    @classmethod
    def for_bootstrap(
        cls, level: Any, n_boot: Any, rng: Rng, n_jobs: Any, progress: bool | None
    ) -> "Options":
        """For the counted measures, whose resamples are drawn from ``rng`` itself."""
        checked = cls.checked("bootstrap", level, n_boot, 0, n_jobs, progress)
        return replace(checked, seed=rng, shown_seed=None)

    @property
    def resamples(self) -> bool:
        return self.method in ("bootstrap", "jackknife")

    def serial(self) -> "Options":
        """For work inside a batch that is itself run in parallel."""
        return replace(self, n_jobs=1, progress=False)

    @property
    def name(self) -> str:
        """Of the method, as in 'cluster jackknife'."""
        if not self.resamples:
            return "delta method" if self.method == "delta" else "none"
        return f"cluster {self.method}" if self.unit == "cluster" else self.method

    def describe(self) -> str:
        """The name, with what it takes to repeat the run."""
        if self.method == "delta":
            return f"{self.name} on the sandwich covariance"
        if self.method != "bootstrap":
            return self.name
        seed = "" if self.shown_seed is None else Message(", ", Option("rng", self.shown_seed))
        return Message(f"{self.name} ({self.n_boot:,} resamples", seed, ")")
