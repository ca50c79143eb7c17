"""The result that holds several AUCs, VUSs or HUMs."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.arguments import check_fraction
from clusroc.empirical.areas.score import Score
from clusroc.empirical.ordering import PASS_ORDER
from clusroc.errors import Notes
from clusroc.inference.proportions import share_interval
from clusroc.results.base import Facts, Result
from clusroc.results.number import chosen_level, level_fact
from clusroc.wording import label_text, listing

_NOTES_ON_CHOICE = {
    "order": (
        "No order was given, so each row has the best order in these data, which flatters a weak marker. "
        "Its p-value is multiplied by the number of orders. " + PASS_ORDER
    ),
    "direction": (
        "Where no direction was given, a row has the better one in these data, which flatters a weak "
        "marker. Its p-value is doubled. The column 'order' lists the classes from low values to high."
    ),
}


class AccuracyTable(Result):
    """Several AUCs, VUSs or HUMs, each with its SE, logit interval and one-sided test against chance.

    Attributes
    ----------
    estimate, se, p_value : pandas.Series
        Indexed by the table's first column.
    notes : tuple of str
    """

    _exact = ()

    def __init__(self, title: str, rows: pd.DataFrame, facts: Facts, notes: Notes, level: float) -> None:
        """``rows`` come from `AccuracyRows.finish`."""
        self._level = check_fraction("level", level)
        self._df = rows["df"].to_numpy()
        self._n_independent_tuples = rows["n_independent_tuples"].to_numpy()
        facts = [*facts, ("Test", "one-sided against chance, logit scale"), level_fact(level)]
        super().__init__(title, rows.drop(columns=["df", "n_independent_tuples"]), facts, notes)
        limits = self.conf_int()
        after_tests = self._keys.columns.get_loc("q_value" if "q_value" in rows else "p_value") + 1
        self._keys.insert(after_tests, "ci_low", limits["ci_low"].to_numpy())
        self._keys.insert(after_tests + 1, "ci_high", limits["ci_high"].to_numpy())

    @property
    def estimate(self) -> pd.Series:
        return self._column("estimate")

    @property
    def se(self) -> pd.Series:
        return self._column("se")

    @property
    def p_value(self) -> pd.Series:
        return self._column("p_value")

    def conf_int(self, level: float | None = None) -> pd.DataFrame:
        """The columns ``ci_low`` and ``ci_high``, by default at the level that the result was made with."""
        level = chosen_level(level, self._level)
        estimate = self.estimate
        low, high = share_interval(
            estimate.to_numpy(), self.se.to_numpy(), self._n_independent_tuples, level, self._df
        )
        return pd.DataFrame({"ci_low": low, "ci_high": high}, index=estimate.index)

    def _column(self, name: str) -> pd.Series:
        return self._keys.set_index(self._keys.columns[0])[name]


class AccuracyRows:
    """Collects a table's rows, each named in the column ``key``, and warns once per kind of problem.

    It keeps no score, since each holds a number per subject.
    """

    def __init__(self, key: str, notes: Notes) -> None:
        self._key = key
        self._notes = notes
        self._rows: list[dict[str, Any]] = []
        self._rows_by_status: dict[str, list[str]] = defaultdict(list)
        self._first_warnings: dict[str, str] = {}

    def add(self, name: Any, score: Score, **columns: Any) -> None:
        z, p_value = score.test()
        numbers = {
            "estimate": score.estimate,
            "se": score.se,
            "z": z,
            "p_value": p_value,
            "df": score.df,
            "n_independent_tuples": score.n_independent_tuples if score.se == 0 else np.inf,
        }
        self._append(name, columns | numbers, score.problems())
        if score.ordering.chosen:
            self._notes.add(_NOTES_ON_CHOICE[score.ordering.chosen])
        score.remark(self._notes)

    def add_failure(self, name: Any, status: str, message: str, **columns: Any) -> None:
        blanks = dict.fromkeys(("estimate", "se", "z", "p_value", "df", "n_independent_tuples"), np.nan)
        self._append(name, columns | blanks, {status: message})

    def finish(self, *, with_status: bool = False) -> pd.DataFrame:
        for status, (first, *others) in self._rows_by_status.items():
            likewise = f" Likewise ({status}): {listing(others, 5)}." if others else ""
            self._notes.warn(f"Row {first!r}: ", self._first_warnings[status], likewise)
        frame = pd.DataFrame(self._rows)
        return frame if with_status else frame.drop(columns="status")

    def _append(self, name: Any, columns: Mapping[str, Any], problems: Mapping[str, str]) -> None:
        self._rows.append({self._key: name, **columns, "status": "; ".join(problems) or "ok"})
        for status, message in problems.items():
            self._rows_by_status[status].append(label_text(name))
            self._first_warnings.setdefault(status, message)
