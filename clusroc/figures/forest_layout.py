"""The sizes of forest and funnel plots. A report needs them without loading matplotlib."""

import numpy as np

MOST_FOREST_ROWS = 60
FUNNEL_INCHES = 3.2


def forest_height(n_rows: int, n_tiers: int = 1, *, is_pooled: bool = False) -> float:
    """Inches. Sixty rows fit on a page."""
    n_lines = n_rows + (4.5 if is_pooled else 2)
    line = float(np.interp(n_lines, [12, 64], [0.19, 0.118]))
    return n_tiers * (0.5 + line * n_lines)
