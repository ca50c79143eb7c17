"""The order of the classes: the user's, checked against the data, or the best one, announced."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from clusroc.accuracy.counting import TIE_RULES, all_orders, pair_auc
from clusroc.aliases import Array
from clusroc.arguments import check_choice
from clusroc.data.labels import order_positions, order_text
from clusroc.data.study import Study
from clusroc.errors import Notes
from clusroc.messages import Message, Option
from clusroc.wording import count, label_text

# Scores this close, relative to their size, differ by rounding only.
ROUNDING = 1e-12
PASS_ORDER = Message("Pass ", Option("order", ...), " if you know it beforehand.")


@dataclass(frozen=True, eq=False)
class Ordering:
    """A sample whose class codes rise in the settled order.

    ``scores`` has the HUM of every order if the data chose it. ``problems`` maps a short status to a warning.
    """

    study: Study
    scores: Array | None = None
    problems: dict[str, str] = field(default_factory=dict)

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
        source = "given" if self.scores is None else f"the best of {self.n_tried:,} in these data"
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


def arranged(study: Study, order: Any) -> Study:
    """In the user's order, if there is one. Its labels then stand for ``order``, which may be an iterator."""
    return study if order is None else study.in_order(order_positions(order, study.class_labels, "classes"))


def settle_order(study: Study, order: Any, ties: str = "split") -> Ordering:
    check_choice("ties", ties, TIE_RULES)
    if order is None:
        return _best_order(study, ties)
    study = arranged(study, order)
    falls = [
        f"from {label_text(lower)} to {label_text(higher)} (AUC {auc:.3f})"
        for (lower, higher), rows in zip(pairwise(study.class_labels), pairwise(study.counts), strict=True)
        if (auc := pair_auc(*rows)) < 0.5 - ROUNDING
    ]
    if not falls:
        return Ordering(study)
    message = (
        f"{study.marker_name!r} runs against the given order {order_text(study.class_labels)}: it falls "
        f"{' and '.join(falls)}. The order was kept. If the marker is meant to fall, negate it or reverse "
        "the order."
    )
    return Ordering(study, problems={"against the order": message})


def _best_order(study: Study, ties: str) -> Ordering:
    orders, scores = all_orders(study.counts, ties)
    best = int(np.argmax(scores >= scores.max() * (1 - ROUNDING)))
    ordered = study.in_order(orders[best].tolist())
    problems: dict[str, str] = {}
    if best and study.labels_ranked:
        problems["reordered"] = Message(
            f"The class labels suggest the order {order_text(study.class_labels)}, but "
            f"{study.marker_name!r} rises best along {order_text(ordered.class_labels)}, which was used. "
            "Pass ",
            Option("order", ...),
            " to fix the order.",
        )
    return Ordering(ordered, scores, problems)
