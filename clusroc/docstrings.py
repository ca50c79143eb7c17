"""Docstring text that many functions share."""

import inspect
import re
import textwrap
from typing import TypeVar

Documented = TypeVar("Documented")

_SHARED = {
    "inference_keywords": """\
inference : {"published", "delta", "bootstrap", "jackknife", "none"}
    How to get standard errors. A fit's own default is "published" for the published model, and
    "jackknife" for any other. "published" is ClusROC's choice: the delta method, but the bootstrap for
    thresholds under Box-Cox. With fewer than about 50 effective clusters use "jackknife".
level : float, default 0.95
    The confidence level.
n_boot : int, default 1000
    The number of bootstrap resamples.
rng : int or numpy.random.Generator, optional
    The bootstrap's seed. It gives the same numbers for any ``n_jobs``.
n_jobs : int, optional
    How many processes a long run may use; -1 for all cores. By default joblib's setting, or 1.
progress : bool, optional
    Whether to show a progress bar. By default one appears when a run proves long.""",
    "at": """\
at : DataFrame or dict, optional
    The covariate points.""",
    "by": """\
by : str, optional
    A covariate with few values, to get a row for the subjects with each. By default there is one row.""",
    "download": """\
Parameters
----------
download : bool, default True
    Whether to download the file if it is not on disk.""",
    "on_axes": """\
Parameters
----------
ax : matplotlib Axes, optional

Returns
-------
matplotlib.axes.Axes""",
    "in_figure": """\
Parameters
----------
figure : matplotlib Figure or SubFigure, optional
    An empty one to draw in.

Returns
-------
matplotlib.figure.Figure""",
    "level": """\
Parameters
----------
level : float, optional
    By default the level of the analysis.""",
}
_PLACE = re.compile(rf"( *)\{{({'|'.join(_SHARED)})\}}")


def documented(owner: Documented) -> Documented:
    """Fill in places such as ``{at}`` in the docstring of a function, or of each method of a class."""
    members = vars(owner).values() if inspect.isclass(owner) else [owner]
    for member in members:
        if inspect.isfunction(member) and member.__doc__:
            member.__doc__ = _PLACE.sub(_shared_text, member.__doc__)
    return owner


def _shared_text(place: re.Match[str]) -> str:
    indent, name = place.groups()
    return textwrap.indent(_SHARED[name], indent)
