"""Sizes past which a request is taken for a mistake and refused at once, and work cut to a size."""

# The study.
MAX_FILE_BYTES = 512 * 1024**2  # text takes several times its size in memory while it is read
MAX_CLASSES = 8
MAX_GRADES = 200

# The model.
MAX_DESIGN_COLUMNS = 100
MAX_SPLINE_DEGREE = 20
MAX_POWER = 10  # the Box-Cox power, either side of 0

# A saved rule's terms. Lowering either would lock out files that were saved.
MAX_TERM_DEPTH = 120
MAX_TERM_SIZE = 20_000

# What is asked of a fit.
MAX_COMMAND_POINTS = 1_000  # combinations of the values in --at
MAX_CONTRASTS = 2_000
MAX_SURFACE_NODES_PER_SIDE = 2_001
MAX_SURFACE_NODES = 10_000_000
MAX_INFLUENCE_CLUSTERS = 10_000
MAX_RESAMPLES = 100_000
MAX_REPLICATE_VALUES = 200_000_000  # refits times the numbers kept of each

# Planning by simulation.
MAX_SIMULATED_STUDIES = 100_000
MAX_SIMULATED_ROWS = 100_000_000
MAX_PLANNED_ROWS = 1_000_000


def batch_slices(total: int, size: int) -> list[slice]:
    """Consecutive slices of at most ``size`` items that cover ``total`` items."""
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]
