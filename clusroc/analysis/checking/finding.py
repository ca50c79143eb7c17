"""What one part of the check found."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from clusroc.messages import Message

# In a share of a class. In a large study everything is significant, so a smaller misfit passes.
GAP_THAT_MATTERS = 0.05


class Assumption(Enum):
    """What a part of the check puts to the test."""

    NO_TIES = auto()
    DISTRIBUTION = auto()
    CONSTANT_SD = auto()
    TREND = auto()
    NO_CASE_MIX_EFFECT = auto()

    @property
    def is_along_covariate(self) -> bool:
        return self in (Assumption.CONSTANT_SD, Assumption.TREND)


class ClaimGap(NamedTuple):
    """How far a claimed figure is from the counted one, and a clause that gives both."""

    size: float
    evidence: str


class Diagnosis(NamedTuple):
    """A test's p-value, and a sentence on the likely cause if it is significant."""

    p_value: float
    cause: Message


@dataclass(frozen=True, eq=False)
class Finding:
    """A part fails if its gap is over ``tolerance`` and its p-value under ``level``.

    ``test`` may take refits, so it runs only when it is needed.
    """

    name: str
    assumption: Assumption
    gap: ClaimGap
    level: float
    test: Callable[[], Diagnosis]
    tolerance: float = GAP_THAT_MATTERS

    @cached_property
    def _diagnosis(self) -> Diagnosis:
        return self.test()

    @property
    def p_value(self) -> float:
        return self._diagnosis.p_value

    @property
    def cause(self) -> Message:
        return self._diagnosis.cause

    @property
    def matters(self) -> bool:
        return bool(self.gap.size > self.tolerance)

    @property
    def failed(self) -> bool:
        return self.matters and bool(self.p_value < self.level)


def bonferroni(smallest_p_value: float, n_tests: float) -> float:
    """The p-value of the most significant of several tests."""
    return float(min(smallest_p_value * n_tests, 1))
