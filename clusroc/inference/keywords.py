"""The docstring text for the keywords that every analysis takes."""

import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_KEYWORDS = """\
inference : {"published", "delta", "bootstrap", "jackknife", "none"}
    How to get standard errors. "published" is ClusROC's choice: the delta method, but the
    bootstrap for thresholds under Box-Cox. With fewer than about 50 clusters use "jackknife".
level : float, default 0.95
    The confidence level.
n_boot : int, default 1000
    The number of bootstrap resamples.
rng : int or numpy.random.Generator, optional
    The bootstrap's seed. It gives the same numbers for any ``n_jobs``.
n_jobs : int, optional
    How many processes a long run may use; -1 for all cores. By default joblib's setting, or 1.
progress : bool, optional
    Whether to show a progress bar. By default one appears when a run proves long."""


def with_inference_keywords(function: Function) -> Function:
    """Fill in ``{inference_keywords}``, at the indentation that it stands at."""
    function.__doc__ = re.sub(
        r"( *)\{inference_keywords\}",
        lambda match: textwrap.indent(_KEYWORDS, match[1]),
        function.__doc__ or "",
    )
    return function
