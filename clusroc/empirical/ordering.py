"""The order of the classes and the marker's direction along them: stated, read from labels, or chosen.

The *order* runs from the healthiest class to the sickest. The *direction* is "higher" if the marker rises
along it, and "lower" if it falls. Whatever the data choose is announced, and allowed for in p-values.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from clusroc.accuracy.counting import TIE_RULES, all_orders, hum_of_shares, pair_auc
from clusroc.aliases import Array
from clusroc.arguments import check_choice
from clusroc.data.merging import merged_order
from clusroc.data.study import Study
from clusroc.errors import InputError, Notes
from clusroc.messages import Message, Option, Term
from clusroc.results.operating import positive_remark
from clusroc.variables.labels import order_positions, order_text
from clusroc.wording import count, label_text, listing

# HUMs this close, relative to their size, differ by rounding only.
ROUNDING = 1e-12
PASS_ORDER = Message("Pass ", Option("order", ...), " if you know it beforehand.")
AS_LABELLED = "as labelled"
_DIRECTIONS = ("higher", "lower", "auto")


class _DefaultDirection(str):
    """A default that can be told from the same word typed by the user."""


# The default of the measures that have always shown direction="higher". It means the same as None.
HIGHER_UNLESS_CHOSEN = _DefaultDirection("higher")


@dataclass(frozen=True, eq=False)
class Ordering:
    """A study with its classes in the settled order, and a marker that rises along them.

    Attributes
    ----------
    study : Study
    sign : int
        −1 if the user's marker falls along the order; ``study`` then has it negated.
    source : str
        Where the order came from, unless the data chose it.
    chosen : {"order", "direction", None}
        What the data chose.
    hums_tried : array or None
        The HUM under each order, or each direction, that the data chose from.
    problems : dict
        Warnings, each under a short status.
    """

    study: Study
    sign: int = 1
    source: str = "given"
    chosen: str | None = None
    hums_tried: Array | None = None
    problems: dict[str, str] = field(default_factory=dict)

    @property
    def direction(self) -> str:
        return "higher" if self.sign > 0 else "lower"

    @property
    def n_tried(self) -> int:
        return 1 if self.hums_tried is None else len(self.hums_tried)

    @property
    def text(self) -> str:
        """The classes from the lowest values of the user's marker to the highest."""
        return order_text(self.study.class_labels[:: self.sign])

    @property
    def runs_backwards(self) -> bool:
        """Whether the marker would score higher in the other direction."""
        if self.chosen or not self.problems:
            return False
        rising, falling = _hums_both_ways(self.study)
        return falling > rising

    @property
    def call_labels(self) -> tuple[Any, ...]:
        """What thresholds can call a subject."""
        return self.study.class_labels if self.study.n_classes > 1 else ("negative", "positive")

    def n_within(self, gap: float) -> int:
        """How many of the orders or directions tried come this close to the best, itself included."""
        if self.hums_tried is None:
            return 1
        least = self.hums_tried.max() * (1 - ROUNDING) - gap
        return max(1, int(np.sum(self.hums_tried >= least)))

    def facts(self) -> list[tuple[str, str]]:
        source = f"the best of {self.n_tried:,} in these data" if self.chosen == "order" else self.source
        facts = [("Order", f"{order_text(self.study.class_labels)} ({source})")]
        if self.sign < 0:
            source = "chosen by the data" if self.chosen == "direction" else "given"
            facts.append(("Direction", f"the marker falls along the order ({source})"))
        return [*facts, *self.study.facts()]

    def announce(self, notes: Notes) -> None:
        """Warn of the problems, and say what the data chose."""
        for message in self.problems.values():
            notes.warn(message)
        if self.chosen == "order":
            n_equal = self.n_within(0) - 1
            if n_equal:
                notes.add(f"The same score is reached by {count(n_equal, 'other order')}.")
            notes.add(
                f"No order was given, so the data chose {order_text(self.study.class_labels)}, which "
                "flatters a weak marker. ",
                PASS_ORDER,
            )
        elif self.chosen == "direction":
            notes.add(
                f"The data chose the direction, which flatters a weak marker: {self.direction} values of ",
                Term(self.study.marker_name),
                f" point to {self.study.class_labels[-1]!r}. Pass ",
                Option("direction", ...),
                " if you know it beforehand.",
            )

    def announce_diseased(self, notes: Notes) -> None:
        """`announce`, for a result with a sensitivity: it is wrong if the data put the healthy class last."""
        self.announce(notes)
        if self.chosen == "order" and not self.study.labels_ranked and not self.problems:
            notes.warn(positive_remark(self.study.class_labels))


def read_direction(direction: Any) -> str | None:
    """The user's word, or None if they gave none."""
    if direction is None or direction is HIGHER_UNLESS_CHOSEN:
        return None
    return check_choice(Option("direction"), direction, _DIRECTIONS)


def read_directions(direction: Any, names: Sequence[Any]) -> list[str | None]:
    """One for each marker: from a word for all, a list in their order, or a dict by their names."""
    if isinstance(direction, Mapping):
        by_name = {str(name): word for name, word in direction.items()}
        unknown = set(by_name) - set(map(str, names))
        if unknown:
            raise InputError(
                Option("direction"),
                f" names {listing(sorted(unknown))}, but the markers are {listing(names)}.",
            )
        return [read_direction(by_name.get(str(name))) for name in names]
    if not isinstance(direction, list | tuple):
        return [read_direction(direction) for _ in names]
    if len(direction) != len(names):
        each = "a pair, such as ('higher', 'lower')" if len(names) == 2 else f"{len(names):,}, one a marker"
        raise InputError(Option("direction"), f" must be one or {each}, not {direction!r}.")
    return [read_direction(word) for word in direction]


def arranged(study: Study, order: Any) -> Study:
    """With the classes in the user's order, if there is one."""
    if order is None:
        return study
    return study.in_order(order_positions(merged_order(order), study.class_labels, "classes"))


def settle_order(study: Study, order: Any, direction: Any = None, ties: str = "split") -> Ordering:
    """The user's order; or else that which the labels of two classes imply; or else the best in the data."""
    check_choice("ties", ties, TIE_RULES)
    direction = read_direction(direction)
    if order is not None:
        return _along(arranged(study, order), direction or "higher", "given")
    diseased = study.diseased_class
    if diseased is not None:
        return _along(study.in_order([1 - diseased, diseased]), direction or "auto", AS_LABELLED)
    if direction == "auto" and study.labels_ranked:
        return _along(study, direction, AS_LABELLED)
    return best_order(study, direction, ties)


def clinical_order(study: Study, order: Any, direction: Any) -> Ordering:
    """`settle_order`, but classes that are numbers or ordered categories always keep their order."""
    if order is None and study.labels_ranked:
        return _along(study, read_direction(direction) or "higher", AS_LABELLED)
    return settle_order(study, order, direction)


def directed(study: Study, direction: str | None) -> Ordering:
    """With the classes as they stand, and the marker negated if it is to fall along them."""
    if direction == "lower":
        return Ordering(replace(study, marker=-study.marker), sign=-1)
    return Ordering(study)


def _along(study: Study, direction: str, source: str) -> Ordering:
    """The classes in the order that they have. For "auto", the direction is the one with the larger HUM."""
    if direction == "auto":
        rising, falling = _hums_both_ways(study)
        better = "higher" if rising >= falling * (1 - ROUNDING) else "lower"
        ordering = replace(
            directed(study, better), chosen="direction", hums_tried=np.array([rising, falling])
        )
    else:
        ordering = directed(study, direction)
    return replace(ordering, source=source, problems=_conflicts(ordering))


def _hums_both_ways(study: Study) -> tuple[float, float]:
    """With the marker taken to rise along the classes, and to fall."""
    if study.n_classes == 2:
        auc = pair_auc(*study.counts)
        return auc, 1 - auc
    shares = study.counts / study.class_totals[:, None]
    return float(hum_of_shares(shares)), float(hum_of_shares(shares[::-1]))


def _conflicts(ordering: Ordering) -> dict[str, str]:
    """A warning if the marker goes the wrong way between neighbouring classes."""
    study = ordering.study
    if study.is_order_explained:
        return {}
    steps = []
    for code in range(study.n_classes - 1):
        auc = pair_auc(study.counts[code], study.counts[code + 1])
        if auc < 0.5 - ROUNDING:
            lower, higher = map(label_text, study.class_labels[code : code + 2])
            steps.append(f"from {lower} to {higher} (AUC {auc:.3f})")
    if not steps:
        return {}
    verb = "fall" if ordering.sign > 0 else "rise"
    message = Message(
        Term(study.marker_name),
        f" runs against the given order {order_text(study.class_labels)}: it {verb}s "
        f"{' and '.join(steps)}. The order was kept.",
    )
    as_directed, turned = _hums_both_ways(study)
    if ordering.chosen is None and turned > as_directed:  # one step is no reason to turn the marker
        opposite = "lower" if ordering.sign > 0 else "higher"
        message += Message(f" If the marker is meant to {verb}, pass ", Option("direction", opposite), ".")
    return {"against the order": message}


def best_order(study: Study, direction: str | None, ties: str) -> Ordering:
    """The order with the largest HUM; among equals, the first in the order of the labels."""
    ordering = directed(study, direction)
    orders, hums = all_orders(ordering.study.counts, ties)
    best = int(np.argmax(hums >= hums.max() * (1 - ROUNDING)))
    ordered = ordering.study.in_order(orders[best].tolist())
    problems: dict[str, str] = {}
    if best > 0 and study.labels_ranked:
        verb = "rises" if ordering.sign > 0 else "falls"
        problems["reordered"] = Message(
            f"The class labels suggest the order {order_text(study.class_labels)}, but "
            f"{study.marker_name!r} {verb} best along {order_text(ordered.class_labels)}, which was used. "
            "Pass ",
            Option("order", ...),
            " to fix the order.",
        )
    return replace(ordering, study=ordered, chosen="order", hums_tried=hums, problems=problems)
