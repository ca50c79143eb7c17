"""Who is in which class and cluster."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clusroc.aliases import Array
from clusroc.errors import InputError
from clusroc.inference.influence import Design
from clusroc.wording import count, listing

_MOST_CLASSES = 50


@dataclass(frozen=True, eq=False)
class Subjects(Design):
    """``labels`` names the class codes."""

    labels: list[Any]

    @staticmethod
    def require_classes(labels: list[Any], name: str) -> None:
        if not 2 <= len(labels) <= _MOST_CLASSES:
            remedy = "filter that produced the data" if len(labels) < 2 else "column: it must hold classes"
            raise InputError(
                f"This needs 2 to {_MOST_CLASSES} classes, but {name!r} has "
                f"{count(len(labels), 'class', 'classes')} ({listing(labels)}). Check the {remedy}."
            )

    @property
    def unit(self) -> str:
        return "subject" if self.clusters is None else "cluster"

    @property
    def unit_codes(self) -> Array:
        """Each subject's independent unit: its cluster, or else itself."""
        return np.arange(len(self.classes)) if self.clusters is None else self.clusters

    def unit_classes(self) -> Array | None:
        """The class of each unit, unless a unit holds several."""
        found = np.empty(self.n_clusters, dtype=int)
        found[self.unit_codes] = self.classes
        return found if np.array_equal(found[self.unit_codes], self.classes) else None

    def why_no_se(self) -> str | None:
        return self.lone_class_note(self.labels)

    def facts(self) -> list[tuple[str, str]]:
        return self.describe(self.labels)
