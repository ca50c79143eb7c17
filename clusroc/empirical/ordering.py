"""The order of the classes: the user's, checked against the data, or the best one, announced."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from clusroc.accuracy.counting import all_orders, pair_auc
from clusroc.aliases import Array
from clusroc.data.labels import order_positions, order_text
from clusroc.empirical.sample import Sample
from clusroc.errors import Notes
from clusroc.wording import count, label_text

# Scores this close, relative to their size, differ by rounding only.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Ordering:
    """A sample whose class codes rise in the settled order.

    ``scores`` has the HUM of every order if the data chose it. ``problems`` maps a short status to a warning.
    """

    sample: Sample
    scores: Array | None = None
    problems: dict[str, str] = field(default_factory=dict)

    @property
    def n_tried(self) -> int:
        return 1 if self.scores is None else len(self.scores)

    @property
    def text(self) -> str:
        return order_text(self.sample.labels)

    def n_within(self, margin: float) -> int:
        """How many of the orders tried come this close to the best, itself included."""
        if self.scores is None:
            return 1
        return max(1, int(np.sum(self.scores >= self.scores.max() * (1 - ROUNDING) - margin)))

    def facts(self) -> list[tuple[str, str]]:
        source = "given" if self.scores is None else f"the best of {self.n_tried:,} in these data"
        return [("Order", f"{self.text} ({source})"), *self.sample.facts()]

    def announce(self, notes: Notes) -> None:
        for message in self.problems.values():
            notes.warn(message)
        if self.scores is not None:
            if equals := self.n_within(0) - 1:
                notes.add(f"The same score is reached by {count(equals, 'other order')}.")
            notes.add(
                f"No order was given, so the data chose {self.text}, which flatters a weak marker. "
                "Pass order= if you know it beforehand."
            )


def arranged(sample: Sample, order: Any) -> Sample:
    """In the user's order, if there is one. Its labels then stand for ``order``, which may be an iterator."""
    return sample if order is None else sample.in_order(order_positions(order, sample.labels, "classes"))


def settle_order(sample: Sample, order: Any, ties: str = "split") -> Ordering:
    if order is None:
        return _best_order(sample, ties)
    sample = arranged(sample, order)
    falls = [
        f"from {label_text(lower)} to {label_text(higher)} (AUC {auc:.3f})"
        for (lower, higher), rows in zip(pairwise(sample.labels), pairwise(sample.counts), strict=True)
        if (auc := pair_auc(*rows)) < 0.5 - ROUNDING
    ]
    if not falls:
        return Ordering(sample)
    message = (
        f"{sample.name!r} runs against the given order {order_text(sample.labels)}: it falls "
        f"{' and '.join(falls)}. The order was kept. If the marker is meant to fall, negate it or reverse "
        "the order."
    )
    return Ordering(sample, problems={"against the order": message})


def _best_order(sample: Sample, ties: str) -> Ordering:
    orders, scores = all_orders(sample.counts, ties)
    best = int(np.argmax(scores >= scores.max() * (1 - ROUNDING)))
    ordered, problems = sample.in_order(orders[best].tolist()), {}
    if best and sample.labels_ranked:
        problems["reordered"] = (
            f"The class labels suggest the order {order_text(sample.labels)}, but {sample.name!r} rises best "
            f"along {order_text(ordered.labels)}, which was used. Pass order= to fix the order."
        )
    return Ordering(ordered, scores, problems)
