"""What a plan is asked for, and what that becomes once a pilot or stated values are known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clusroc.accuracy.volume import measure_name
from clusroc.aliases import Array
from clusroc.data.prevalence import read_prevalence
from clusroc.errors import InputError
from clusroc.inference.options import Options
from clusroc.messages import Option
from clusroc.planning.counted import CLASS_OF_RATE
from clusroc.planning.modelled import ModelAnalysis
from clusroc.planning.simulate import read_shares
from clusroc.planning.studies import PlannedAnalysis, StudySize, StudySource
from clusroc.wording import count, in_words, listing


@dataclass(frozen=True)
class PlanRequest:
    """The keywords of `clusroc.plan` that mean the same with a pilot and without one."""

    measure: str  # "hum", "sensitivity" or "specificity"
    threshold: Any
    prevalence: Any
    class_shares: Any
    model: str | None
    options: Options

    @property
    def is_rate(self) -> bool:
        return self.measure in CLASS_OF_RATE

    def measure_name(self, n_classes: int) -> str:
        return self.measure if self.is_rate else measure_name(n_classes)

    def check_classes(self, n_classes: int) -> None:
        if self.is_rate and n_classes != 2:
            raise InputError(
                f"A {self.measure} needs two classes, and there are {in_words(n_classes)}. Merge some: "
                "in a pilot, with ",
                Option("order", ...),
                ".",
            )

    def is_counted(self, n_classes: int, *, otherwise: bool) -> bool:
        """Whether the studies are counted. ``otherwise`` decides where the user's keywords do not."""
        names_model = self.model not in (None, "counted") or self.options.method != "jackknife"
        if self.is_rate or self.model == "counted":
            if names_model:
                raise InputError(
                    f"The {self.measure_name(n_classes)} is counted here, with no model. Leave out ",
                    Option("inference" if self.model in (None, "counted") else "model"),
                    ".",
                )
            return True
        return otherwise and not names_model

    def shares(self, labels: tuple[Any, ...]) -> Array | None:
        """Each class's share of the study, if it is given."""
        if self.class_shares is None:
            return read_prevalence(self.prevalence, labels)
        if self.prevalence is not None:
            raise InputError(
                Option("prevalence"), " and ", Option("class_shares"), " say the same. Give one."
            )
        shares = read_shares(self.class_shares, 1, len(labels))[0]
        if not shares.all():
            raise InputError(
                f"A study needs all {in_words(len(labels))} classes. Give each a share above 0 in ",
                Option("class_shares"),
                ".",
            )
        return shares

    def thresholds(self, n_markers: int) -> list[Any]:
        """A rate's threshold for each marker, as given."""
        if self.threshold is None:
            raise InputError(f"A {self.measure} needs a ", Option("threshold"), ". Give one.")
        given = list(self.threshold) if pd.api.types.is_list_like(self.threshold) else [self.threshold]
        if len(given) != n_markers:
            raise InputError(
                Option("threshold"),
                f" must have {count(n_markers, 'value')}, one for each marker, not {listing(given)}.",
            )
        return given


@dataclass(frozen=True, eq=False)
class PlannedStudy:
    """All that is simulated, with its description.

    Attributes
    ----------
    measure : str
        As in a sentence: "AUC", or "sensitivity".
    subject : str
        In full: "the sensitivity of psa > 4", or "the AUC of tau minus that of nfl".
    counted_value : float
        The measure, or the difference, in the whole population.
    cluster_sizes : tuple of float
        The candidates, or their means.
    class_shares : array
        Of the subjects that are drawn.
    pilot_interval : array or None
        The pilot's own estimate and limits.
    """

    source: StudySource
    analysis: PlannedAnalysis
    n_classes: int
    measure: str
    subject: str
    is_difference: bool
    counted_value: float
    cluster_sizes: tuple[float, ...]
    sizes_vary: bool
    class_shares: Array
    pilot_interval: Array | None = None

    @property
    def has_clusters(self) -> bool:
        return max(self.cluster_sizes) > 1

    def true_value(self, size: StudySize) -> float:
        """What the analysis estimates. The published VUS depends on the design."""
        if isinstance(self.analysis, ModelAnalysis):
            return self.analysis.true_value(self.source.cluster_sizes(size))
        return self.counted_value


def shares_text(shares: Array) -> str:
    """'a prevalence of 20%', or 'class shares of 50%, 30%, 20%'."""
    percentages = [np.format_float_positional(100 * share, 2, fractional=False, trim="-") for share in shares]
    if len(shares) == 2:
        return f"a prevalence of {percentages[1]}%"
    return f"class shares of {'%, '.join(percentages)}%"
