"""The result that holds several AUCs, VUSs or HUMs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from clusroc.arguments import check_fraction
from clusroc.empirical.ordering import PASS_ORDER
from clusroc.empirical.score import Score
from clusroc.errors import Notes
from clusroc.inference.intervals import probability_interval
from clusroc.results.base import Facts, Result
from clusroc.results.number import chosen_level, level_fact
from clusroc.wording import label_text, listing

CHOSEN_ORDERS_NOTE = (
    "No order was given, so each row has the best order in these data, which flatters a weak marker. "
    "Its p-value is multiplied by the number of orders. " + PASS_ORDER
)


class AccuracyTable(Result):
    """Several AUCs, VUSs or HUMs, each with its SE, logit interval and one-sided test against chance.

    Attributes
    ----------
    estimate, se : pandas.Series
        Indexed by the table's first column.
    notes : tuple of str
    """

    _exact = ()

    def __init__(self, title: str, rows: pd.DataFrame, facts: Facts, notes: Notes, level: float) -> None:
        """``rows`` come from `Rows.finish`."""
        self._level, self._df = check_fraction("level", level), rows["df"].to_numpy()
        facts = [*facts, ("Test", "one-sided against chance, logit scale"), level_fact(level)]
        super().__init__(title, rows.drop(columns="df"), facts, notes)
        last = "q_value" if "q_value" in rows else "p_value"
        for name, limits in list(self.conf_int().items())[::-1]:
            self._keys.insert(self._keys.columns.get_loc(last) + 1, name, limits.to_numpy())

    @property
    def estimate(self) -> pd.Series:
        return self._column("estimate")

    @property
    def se(self) -> pd.Series:
        return self._column("se")

    def conf_int(self, level: float | None = None) -> pd.DataFrame:
        """The columns ``ci_low`` and ``ci_high``, by default at the level that the result was made with."""
        level = chosen_level(level, self._level)
        low, high = probability_interval(self.estimate, self.se, level, "logit", self._df)
        return pd.DataFrame({"ci_low": low, "ci_high": high}, index=self.estimate.index)

    def _column(self, name: str) -> pd.Series:
        return self._keys.set_index(self._keys.columns[0])[name]


class TableBuilder:
    """Collects a table's rows, keeping no score alive, and warns once per kind of problem."""

    def __init__(self, key: str, notes: Notes) -> None:
        self._key, self._notes = key, notes
        self._rows: list[dict[str, Any]] = []
        self._problems: dict[str, list[tuple[str, str]]] = defaultdict(list)

    def add(self, name: Any, score: Score, **columns: Any) -> None:
        z, p_value = score.test()
        numbers = {"estimate": score.estimate, "se": score.se, "z": z, "p_value": p_value}
        self._append(name, {**columns, **numbers, "df": score.df}, score.problems())
        if score.ordering.n_tried > 1:
            self._notes.add(CHOSEN_ORDERS_NOTE)
        score.remark(self._notes)

    def add_failure(self, name: Any, status: str, message: str, **columns: Any) -> None:
        blanks = dict.fromkeys(("estimate", "se", "z", "p_value"), np.nan)
        self._append(name, {**columns, **blanks, "df": np.inf}, {status: message})

    def finish(self, *, with_status: bool = False) -> pd.DataFrame:
        for status, cases in self._problems.items():
            self._notes.warn(_grouped(status, cases))
        frame = pd.DataFrame(self._rows)
        return frame if with_status else frame.drop(columns="status")

    def _append(self, name: Any, columns: Mapping[str, Any], problems: Mapping[str, str]) -> None:
        self._rows.append({self._key: name, **columns, "status": "; ".join(problems) or "ok"})
        for status, message in problems.items():
            self._problems[status].append((label_text(name), message))


def _grouped(status: str, cases: Sequence[tuple[str, str]]) -> str:
    (name, message), *others = cases
    likewise = f" Likewise ({status}): {listing([other for other, _ in others], 5)}." if others else ""
    return f"Row {name!r}: " + message + likewise
