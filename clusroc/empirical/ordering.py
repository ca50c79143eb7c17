"""The order of the classes: the user's, checked against the data, or the best one, announced."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from clusroc.accuracy.counting import TIE_RULES, all_orders, pair_auc
from clusroc.aliases import Array
from clusroc.arguments import check_choice
from clusroc.data.merging import merged_order
from clusroc.data.study import Study
from clusroc.errors import Notes
from clusroc.messages import Message, Option, Term
from clusroc.results.operating import positive_remark
from clusroc.variables.labels import order_positions, order_text
from clusroc.wording import count, label_text

# Scores this close, relative to their size, differ by rounding only.
ROUNDING = 1e-12
PASS_ORDER = Message("Pass ", Option("order", ...), " if you know it beforehand.")
_SIGNS = {"higher": 1, "lower": -1}


@dataclass(frozen=True, eq=False)
class Ordering:
    """A sample whose class codes rise in the settled order.

    ``scores`` has the HUM of every order if the data chose it. ``problems`` maps a short status to a warning.
    ``sign`` is −1 if the user's marker falls along the order; the study then has it negated.
    """

    study: Study
    scores: Array | None = None
    problems: dict[str, str] = field(default_factory=dict)
    sign: int = 1
    source: str = "given"
    has_positive: bool = False  # whether it matters which end is the diseased one

    @property
    def n_tried(self) -> int:
        return 1 if self.scores is None else len(self.scores)

    @property
    def text(self) -> str:
        return order_text(self.study.class_labels)

    def n_within(self, margin: float) -> int:
        """How many of the orders tried come this close to the best, itself included."""
        if self.scores is None:
            return 1
        return max(1, int(np.sum(self.scores >= self.scores.max() * (1 - ROUNDING) - margin)))

    def facts(self) -> list[tuple[str, str]]:
        source = self.source if self.scores is None else f"the best of {self.n_tried:,} in these data"
        return [("Order", f"{self.text} ({source})"), *self.study.facts()]

    def announce(self, notes: Notes) -> None:
        for message in self.problems.values():
            notes.warn(message)
        if self.scores is not None:
            if equals := self.n_within(0) - 1:
                notes.add(f"The same score is reached by {count(equals, 'other order')}.")
            notes.add(
                f"No order was given, so the data chose {self.text}, which flatters a weak marker. "
                + PASS_ORDER
            )
            if self.has_positive:
                notes.add(positive_remark(self.study.class_labels))


def arranged(study: Study, order: Any) -> Study:
    """In the user's order, if there is one. Its labels then stand for ``order``, which may be an iterator."""
    return (
        study
        if order is None
        else study.in_order(order_positions(merged_order(order), study.class_labels, "classes"))
    )


def settle_order(study: Study, order: Any, ties: str = "split", direction: str | None = None) -> Ordering:
    """``direction`` is None for a measure that has no such option."""
    check_choice("ties", ties, TIE_RULES)
    sign = 1 if direction is None else _SIGNS[check_choice("direction", direction, _SIGNS)]
    if sign < 0:
        study = replace(study, marker=-study.marker)
    if order is None:
        return _best_order(study, ties, sign)
    study = arranged(study, order)
    falls = [
        f"from {label_text(lower)} to {label_text(higher)} (AUC {auc:.3f})"
        for (lower, higher), rows in zip(pairwise(study.class_labels), pairwise(study.counts), strict=True)
        if (auc := pair_auc(*rows)) < 0.5 - ROUNDING
    ]
    if not falls:
        return Ordering(study, sign=sign)
    verb, other = ("fall", "lower") if sign > 0 else ("rise", "higher")
    remedy = "negate it" if direction is None else Message("pass ", Option("direction", other))
    message = Message(
        Term(study.marker_name),
        f" runs against the given order {order_text(study.class_labels)}: it {verb}s "
        f"{' and '.join(falls)}. The order was kept. If the marker is meant to {verb}, ",
        remedy,
        " or reverse the order.",
    )
    return Ordering(study, problems={"against the order": message}, sign=sign)


def clinical_order(study: Study, order: Any, direction: str) -> Ordering:
    """Where it matters which class is the positive one, the data do not overrule labels such as 0 and 1."""
    check_choice("direction", direction, _SIGNS)
    if order is None and study.labels_ranked:
        return replace(settle_order(study, study.class_labels, direction=direction), source="as labelled")
    return replace(settle_order(study, order, direction=direction), has_positive=True)


def _best_order(study: Study, ties: str, sign: int) -> Ordering:
    orders, scores = all_orders(study.counts, ties)
    best = int(np.argmax(scores >= scores.max() * (1 - ROUNDING)))
    ordered = study.in_order(orders[best].tolist())
    problems: dict[str, str] = {}
    if best and study.labels_ranked:
        problems["reordered"] = Message(
            f"The class labels suggest the order {order_text(study.class_labels)}, but "
            f"{study.marker_name!r} {'rises' if sign > 0 else 'falls'} best along "
            f"{order_text(ordered.class_labels)}, which was used. Pass ",
            Option("order", ...),
            " to fix the order.",
        )
    return Ordering(ordered, scores, problems, sign)
