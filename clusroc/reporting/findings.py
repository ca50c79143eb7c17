"""What a report is about: results, each of which presents itself."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import pandas as pd

from clusroc.analysis.fit import Fit
from clusroc.reporting.settings import Provenance
from clusroc.results.base import Result
from clusroc.results.presentation import Presentation
from clusroc.results.table import Table
from clusroc.wording import joined


@runtime_checkable
class Presentable(Protocol):
    """Every `Result` is, and so is a rule."""

    def present(self) -> Presentation: ...


class Findings:
    """Any results, by name. A study of markers and a screen add sections of their own, in subclasses."""

    fits: tuple[Fit, ...] = ()
    used_seed = False

    def __init__(self, results: Mapping[str, Presentable], title: str = "") -> None:
        self._presented = dict(results)
        self._title = title

    def __getstate__(self) -> dict[str, Any]:
        """Presentations hold functions that draw, which cannot be pickled. They are made again."""
        return {name: value for name, value in vars(self).items() if name != "_presentations"}

    @cached_property
    def _presentations(self) -> dict[str, Presentation]:
        return {name: result.present() for name, result in self._presented.items()}

    @property
    def results(self) -> dict[str, Any]:
        return dict(self._presented)

    @property
    def title(self) -> str:
        titles = [presentation.title for presentation in self._presentations.values()]
        return self._title or joined(list(dict.fromkeys(titles)))

    def present(self, origin: Provenance) -> list[Presentation]:
        """The sections of the main part, in order."""
        return list(self._presentations.values())

    def supplements(self) -> list[Presentation]:
        """Whole sections of the appendix. Only a written report asks for them, so they may be slow."""
        return []

    def details(self) -> dict[str, list[Table]]:
        """Each result's own tables, with the columns that programs read."""
        details = {}
        for name, result in self._presented.items():
            if isinstance(result, Result):
                details[name] = result._tables()
            else:
                details[name] = [table.for_screen() for table in self._presentations[name].tables]
        return details

    def frames(self) -> dict[str, pd.DataFrame]:
        """The numbers at full precision. A result's only frame takes its name, and others begin with it."""
        frames = {}
        for name, result in self._presented.items():
            presented = self._presentations[name].frames
            if not presented and isinstance(result, Result):
                frames[name] = result.to_frame()
            for key, frame in presented.items():
                is_main = len(presented) == 1 or key in (name, "estimates")
                frames[name if is_main else f"{name}_{key}"] = frame
        return frames

    def sheets(self) -> dict[str, pd.DataFrame]:
        """Long tables that only a workbook has room for."""
        return {}

    def facts(self) -> dict[str, Any]:
        """What the JSON has beside its tables."""
        return {}
