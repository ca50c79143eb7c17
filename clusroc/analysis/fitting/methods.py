"""The models that a user can name: what each can take, and how a paper describes it."""

from dataclasses import dataclass, replace
from typing import Any

from clusroc.accuracy.volume import component_weights
from clusroc.aliases import Array
from clusroc.analysis.fitting.citations import NAKAS_YIANNOUTSOS, TO_ET_AL, TOSTESON_BEGG, XIONG_ET_AL, Work
from clusroc.arguments import check_choice
from clusroc.data.class_order import check_class_sizes
from clusroc.data.recording import NO_LIMITS
from clusroc.data.regression import FormulaStudy
from clusroc.errors import InputError, Notes
from clusroc.figures.captions import unquoted
from clusroc.messages import Message, Option
from clusroc.models.interface import MarkerModel, ModelSettings
from clusroc.models.layout import Layout
from clusroc.models.marginal.model import MarginalModel
from clusroc.models.mixed.model import MixedModel
from clusroc.models.ranks.model import RankModel

MARGINAL = Option("model", "marginal")
RANKS = Option("model", "ranks")
# Beyond a class's coefficients, so that each deletion of the jackknife leaves an SD that means something.
_LEAST_SPARE_ROWS = 3


@dataclass(frozen=True)
class NamedModel:
    """A model under its name.

    Attributes
    ----------
    name : str
        The value of ``model=``.
    kind : type
        The class that fits it.
    title : str
        What messages call it.
    wording : str
        Its sentences in a paper's methods, with the gaps that `sentence` fills.
    statsmodels_class : str
        What fits it under ``engine="statsmodels"``.
    sources, hum_sources : tuple of Work
        What ``wording`` cites, and where its HUM is defined.
    is_published : bool
        Whether it follows R's ClusROC: the VUS has five components, and means that are out of order give
        no result.
    """

    name: str
    kind: type[MarkerModel]
    title: str
    wording: str
    statsmodels_class: str = ""
    sources: tuple[Work, ...] = ()
    hum_sources: tuple[Work, ...] = ()
    is_published: bool = False

    @property
    def full_title(self) -> str:
        """For the reader of a report, who has not met the names."""
        return "published mixed model" if self.is_published else self.title

    @property
    def inference(self) -> str:
        """The default for its analyses."""
        return "published" if self.is_published else "jackknife"

    def components(self, cluster_sizes: Array) -> Array | None:
        """The weights of the published VUS's five components; None for the population's accuracy."""
        return component_weights(cluster_sizes) if self.is_published else None

    def objection(self, study: FormulaStudy, layout: Layout) -> Message | None:
        """Why this model cannot take the study, if it cannot."""
        model = f"The {self.title}"
        if study.grades and not self.kind.estimates_scale:
            return Message(f"{model} needs numbers, and {study.marker_name!r} has grades. Use ", RANKS, ".")
        if not self.kind.has_cluster_effect:
            return None
        clusters = Option("clusters", ...)
        if study.clusters is None:
            return Message(
                f"{model} needs clusters. Name their column with ", clusters, ", or use ", MARGINAL, "."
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
                f"Every cluster in {study.cluster_column!r} has only one row, so the cluster effect cannot "
                "be told from the residual. Name the column that groups the subjects (not their id), or "
                "leave out ",
                clusters,
                " if they are independent.",
            )
        if not self.kind.is_identified(layout):
            return Message(
                f"The classes and the covariates fully determine the clusters in {study.cluster_column!r}, "
                "so the variation between clusters cannot be estimated. Leave out the covariates that "
                "identify a cluster, or add clusters."
            )
        return None

    def require(self, study: FormulaStudy, layout: Layout, notes: Notes | None = None) -> None:
        """Refuse a study that this model cannot take. ``notes`` hear of a class with few rows."""
        if objection := self.objection(study, layout):
            raise InputError(objection)
        if not self.is_published:
            check_class_sizes(study, layout.width, _LEAST_SPARE_ROWS, notes)

    def check_settings(self, study: FormulaStudy, settings: ModelSettings) -> None:
        """Refuse an option that this model does not take."""
        if self.kind.estimates_scale:
            if settings.power_range is not None:
                raise InputError(
                    f"The {self.title} estimates its own scale, and no transformation changes it. Leave out ",
                    Option("boxcox", True),
                    ".",
                )
            if settings.engine != "native":
                engine = Option("engine", settings.engine)
                raise InputError(f"The {self.title} has only the native engine. Leave out ", engine, ".")
        elif settings.limits != NO_LIMITS:
            raise InputError(f"The {self.title} does not take ", Option("limits"), ". Use ", RANKS, ".")
        elif study.design.n_spread:
            raise InputError(f"The {self.title} does not take ", Option("spread"), ". Use ", RANKS, ".")

    def sentence(self, study: FormulaStudy, engine: str = "native", *, each_marker: bool = False) -> str:
        """How the model was fitted, for a paper's methods. ``each_marker`` is for a screen."""
        fitted = "was fitted to each marker" if each_marker else "was fitted"
        if engine == "statsmodels":
            fitted += f" with statsmodels' {self.statsmodels_class}"
        parameters = "each class had its own intercept"
        if study.design.side.variables:
            parameters += f", coefficients for {unquoted(study.design.side.text)}"
        parameters += " and residual variance"
        if study.design.spread:
            parameters += f", whose logarithm also depended on {study.design.spread}"
        least_squares = "least squares" if study.weights is None else "weighted least squares"
        text = self.wording.format(fitted=fitted, parameters=parameters, least_squares=least_squares)
        if study.clusters is not None and not self.kind.has_cluster_effect:
            text += " Clusters entered through the standard errors alone."
        return text

    def hum_definition(self, study: FormulaStudy, *, has_ties: bool = False) -> str:
        """What follows "The HUM was computed from the model" in a paper's methods."""
        clause = ""
        if study.clusters is not None and not self.is_published:
            clause += ", for subjects from different clusters"
        if has_ties:
            clause += ", with tied values sharing the credit"
        if works := self._works_on_hum(study):
            clause += f" ({'; '.join(work.citation for work in works)})"
        return clause

    def references(self, study: FormulaStudy) -> tuple[str, ...]:
        """The works that `sentence` and `hum_definition` cite, in full."""
        return tuple(work.reference for work in (*self.sources, *self._works_on_hum(study)))

    def _works_on_hum(self, study: FormulaStudy) -> tuple[Work, ...]:
        if study.n_classes > 2 and not self.is_published:
            return (NAKAS_YIANNOUTSOS, *self.hum_sources)
        return self.hum_sources


_MIXED_WORDING = (
    "A linear mixed model {fitted} by restricted maximum likelihood (REML), with a random intercept for each "
    "cluster; {parameters}."
)
_MODELS = (
    NamedModel(
        "published",
        MixedModel,
        "published model",
        _MIXED_WORDING,
        statsmodels_class="MixedLM",
        hum_sources=(XIONG_ET_AL, TO_ET_AL),
        is_published=True,
    ),
    NamedModel(
        "mixed",
        MixedModel,
        "mixed model",
        _MIXED_WORDING,
        statsmodels_class="MixedLM",
        hum_sources=(TO_ET_AL,),
    ),
    NamedModel(
        "marginal",
        MarginalModel,
        "marginal model",
        "A normal linear model {fitted} by {least_squares}; {parameters}.",
        statsmodels_class="WLS",
    ),
    NamedModel(
        "ranks",
        RankModel,
        "rank model",
        "An ordinal probit regression (Tosteson and Begg, 1988) {fitted} by maximum likelihood. This rank "
        "model takes the marker, in ordered categories, as normal on a scale that it estimates; "
        "{parameters}.",
        sources=(TOSTESON_BEGG,),
    ),
)
METHODS = {model.name: model for model in _MODELS}


def check_model(model: Any) -> None:
    if model is not None:
        check_choice(Option("model"), model, ("auto", *METHODS))


def layout_of(study: FormulaStudy) -> Layout:
    weights = None if study.weights is None else study.relative_weights
    return Layout.build(study.matrix, study.classes, study.units, weights, study.design.n_spread)


def is_automatic(model: str | None, study: FormulaStudy) -> bool:
    """Whether "auto" chooses. Without ``model`` it does, except for a study that R's ClusROC can take."""
    if model is not None:
        return model == "auto"
    return study.n_classes != 3 or study.clusters is None or study.weights is not None or bool(study.grades)


def linear_method(study: FormulaStudy, layout: Layout) -> NamedModel:
    """The mixed model if it can take the study, and otherwise the marginal one."""
    return METHODS["marginal"] if METHODS["mixed"].objection(study, layout) else METHODS["mixed"]


def settings_for(method: NamedModel, settings: ModelSettings) -> ModelSettings:
    """Another model's settings, less those that this one does not take."""
    if method.kind.estimates_scale:
        return replace(settings, power_range=None, engine="native")
    return settings
