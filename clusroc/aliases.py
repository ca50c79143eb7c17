"""Type aliases shared across the package."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
else:  # matplotlib is loaded only to draw
    Axes = Figure = Any

Array: TypeAlias = NDArray[Any]
Rng: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
