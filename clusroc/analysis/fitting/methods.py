"""The models that a user can name, and which of them a study gets or can take."""

from dataclasses import dataclass
from typing import Any

from clusroc.accuracy.volume import component_weights
from clusroc.aliases import Array
from clusroc.arguments import check_choice
from clusroc.data.class_order import check_class_sizes
from clusroc.data.recording import NO_LIMITS
from clusroc.data.regression import FormulaStudy
from clusroc.errors import InputError, Notes
from clusroc.messages import Message, Option
from clusroc.models.interface import MarkerModel, ModelSettings
from clusroc.models.layout import Layout
from clusroc.models.marginal.model import MarginalModel
from clusroc.models.mixed.model import MixedModel
from clusroc.models.ranks.model import RankModel

MARGINAL, RANKS = Option("model", "marginal"), Option("model", "ranks")


@dataclass(frozen=True)
class NamedModel:
    """A model under its name. The published one differs from the mixed model in its conventions alone."""

    name: str
    kind: type[MarkerModel]

    @property
    def is_published(self) -> bool:
        """If so the VUS has five components, and means that are out of order give no result."""
        return self.name == "published"

    @property
    def title(self) -> str:
        return f"{self.name.removesuffix('s')} model"

    @property
    def inference(self) -> str:
        return "published" if self.is_published else "jackknife"

    def components(self, cluster_sizes: Array) -> Array | None:
        """The weights of the five components; None for the population's accuracy."""
        return component_weights(cluster_sizes) if self.is_published else None

    def objection(self, study: FormulaStudy, layout: Layout) -> Message | None:
        """Why this model cannot take the study, if it cannot."""
        column, model = study.cluster_column, f"The {self.name} model"
        if study.grades and not self.kind.estimates_scale:
            return Message(f"{model} needs numbers, and {study.marker_name!r} has grades. Use ", RANKS, ".")
        if not self.kind.has_cluster_effect:
            return None
        if study.clusters is None:
            return Message(
                f"{model} needs clusters. Name their column with ",
                Option("clusters", ...),
                ", or use ",
                MARGINAL,
                ".",
            )
        if study.weights is not None:
            return Message(f"{model} takes no sampling weights. Use ", MARGINAL, ".")
        if self.is_published and study.n_classes != 3:
            return Message(
                f"{model} is for three classes, and there are {study.n_classes}. Use ",
                Option("model", "mixed"),
                ".",
            )
        if study.unit_sizes.max() == 1:
            return Message(
                f"Every cluster in {column!r} has only one row, so the cluster effect cannot be told from "
                "the residual. Name the column that groups the subjects (not their id), or leave out ",
                Option("clusters", ...),
                " if they are independent.",
            )
        if not self.kind.is_identified(layout):
            return Message(
                f"The classes and the covariates fully determine the clusters in {column!r}, so the "
                "variation between clusters cannot be estimated. Leave out the covariates that identify a "
                "cluster, or add clusters."
            )
        return None

    def check_settings(self, study: FormulaStudy, settings: ModelSettings) -> None:
        if not self.kind.estimates_scale:
            for option, given in (
                ("limits", settings.limits != NO_LIMITS),
                ("spread", study.design.n_spread),
            ):
                if given:
                    raise InputError(
                        f"The {self.name} model does not take ", Option(option), ". Use ", RANKS, "."
                    )
        elif settings.power_range is not None:
            raise InputError(
                "The rank model estimates its own scale, and no transformation changes it. Leave out ",
                Option("boxcox", True),
                ".",
            )
        elif settings.engine != "native":
            raise InputError(
                "The rank model has only the native engine. Leave out ",
                Option("engine", settings.engine),
                ".",
            )

    def require(self, study: FormulaStudy, layout: Layout, notes: Notes | None = None) -> None:
        if objection := self.objection(study, layout):
            raise InputError(objection)
        if not self.is_published:  # every deletion must leave an SD that means something
            check_class_sizes(study, layout.width, 3, notes)


METHODS = {
    name: NamedModel(name, kind)
    for name, kind in (
        ("published", MixedModel),
        ("mixed", MixedModel),
        ("marginal", MarginalModel),
        ("ranks", RankModel),
    )
}


def check_model(model: Any) -> None:
    if model is not None:
        check_choice(Option("model"), model, ("auto", *METHODS))


def layout_of(study: FormulaStudy) -> Layout:
    return Layout.build(
        study.matrix,
        study.classes,
        study.units,
        None if study.weights is None else study.relative_weights,
        study.design.n_spread,
    )


def is_automatic(model: str | None, study: FormulaStudy) -> bool:
    """Unless told otherwise, ClusROC's kind of study gets ClusROC's model."""
    is_clusrocs = (
        study.n_classes == 3 and study.clusters is not None and study.weights is None and not study.grades
    )
    return model == "auto" or (model is None and not is_clusrocs)


def linear_method(study: FormulaStudy, layout: Layout) -> NamedModel:
    """The mixed model, if it can take the study."""
    return METHODS["marginal" if METHODS["mixed"].objection(study, layout) else "mixed"]
