"""What one part of the check found."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from clusroc.messages import Message

# In a class's fraction. In a large study everything is significant, so a smaller misfit passes.
GAP_THAT_MATTERS = 0.05


@dataclass(frozen=True, eq=False)
class Finding:
    """``test`` gives the p-value and the likely cause. It runs only when needed, as it may take refits."""

    name: str
    gap: float
    evidence: str  # the claimed and the counted figure
    level: float
    test: Callable[[], tuple[float, Message]]

    @cached_property
    def _tested(self) -> tuple[float, Message]:
        return self.test()

    @property
    def p_value(self) -> float:
        return self._tested[0]

    @property
    def cause(self) -> Message:
        return self._tested[1]

    @property
    def failed(self) -> bool:
        return bool(self.gap > GAP_THAT_MATTERS and self.p_value < self.level)
