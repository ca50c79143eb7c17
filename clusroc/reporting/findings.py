"""What a report is about: results, each of which presents itself."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from clusroc.analysis.fit import Fit
from clusroc.reporting.settings import Provenance
from clusroc.results.base import Result
from clusroc.results.presentation import Presentation
from clusroc.results.table import Table
from clusroc.wording import joined


class Findings:
    """Any results, by name. A study of markers and a screen add sections of their own, in subclasses."""

    fits: tuple[Fit, ...] = ()
    used_seed = False

    def __init__(self, results: Mapping[str, Result]) -> None:
        self._presented = dict(results)

    @cached_property
    def _presentations(self) -> dict[str, Presentation]:
        return {name: result.present() for name, result in self._presented.items()}

    @property
    def results(self) -> dict[str, Result]:
        return dict(self._presented)

    @property
    def title(self) -> str:
        titles = [presentation.title for presentation in self._presentations.values()]
        return joined(list(dict.fromkeys(titles)))

    def present(self, origin: Provenance) -> list[Presentation]:
        """The sections of the main part, in order."""
        return list(self._presentations.values())

    def supplements(self) -> list[Presentation]:
        """Whole sections of the appendix. Only a written report asks for them, so they may be slow."""
        return []

    def details(self) -> dict[str, list[Table]]:
        """Each result's own tables, with the columns that programs read."""
        return {name: result._tables() for name, result in self._presented.items()}

    def frames(self) -> dict[str, pd.DataFrame]:
        """The numbers at full precision. A result's only frame takes its name, and others begin with it."""
        frames = {}
        for name, presentation in self._presentations.items():
            own_frames = presentation.frames or {name: self._presented[name].to_frame()}
            for key, frame in own_frames.items():
                is_main = len(own_frames) == 1 or key in (name, "estimates")
                frames[name if is_main else f"{name}_{key}"] = frame
        return frames

    def sheets(self) -> dict[str, pd.DataFrame]:
        """Long tables that only a workbook has room for."""
        return {}

    def facts(self) -> dict[str, Any]:
        """What the JSON has beside its tables."""
        return {}


def __getattr__(name: str) -> Any:
    # Until the command has moved to the new names.
    if name.startswith("__"):
        raise AttributeError(name)
    import importlib

    return getattr(importlib.import_module("clusroc.reporting.legacy"), name)
