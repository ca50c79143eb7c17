"""Sizes past which a request is taken for a mistake and refused at once."""

MAX_DESIGN_COLUMNS = 100
MAX_RESAMPLES = 100_000
MAX_SURFACE_NODES_PER_SIDE = 2_001
MAX_SURFACE_NODES = 10_000_000
MAX_REPLICATE_VALUES = 200_000_000
MAX_SIMULATED_STUDIES = 100_000
MAX_FILE_BYTES = 512 * 1024**2  # text takes about 20 times its size in memory while it is read
