"""ROC surface analysis of a marker for three ordered classes, with clustered data and covariates.

The names in ``__all__`` are the public interface; every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from clusroc._errors import (
    ClusrocError,
    ClusrocWarning,
    ConvergenceError,
    DataUnavailableError,
    InputError,
    MissingExtraError,
)

if TYPE_CHECKING:
    from clusroc import datasets, empirical, multiclass, rcompat
    from clusroc.data.files import read_table

__version__ = "0.1.0"

__all__ = [
    "ClusrocError",
    "ClusrocWarning",
    "ConvergenceError",
    "DataUnavailableError",
    "InputError",
    "MissingExtraError",
    "datasets",
    "empirical",
    "multiclass",
    "rcompat",
    "read_table",
]

# Loaded on first use, so that a parallel worker imports the solver without pandas or formulaic.
_SUBMODULES = ("datasets", "empirical", "multiclass", "rcompat")
_HOMES = {
    "read_table": "data.files",
}


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"clusroc.{name}")
    if name in _HOMES:
        return getattr(import_module(f"clusroc.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'clusroc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
