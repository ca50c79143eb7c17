"""What the markers of a screen share."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from clusroc.accuracy.volume import measure_name
from clusroc.aliases import Array
from clusroc.analysis.fitting.methods import NamedModel, layout_of
from clusroc.data.regression import FormulaStudy, prepare_subjects
from clusroc.data.selection import SelectedRows
from clusroc.errors import InputError
from clusroc.inference.options import Options
from clusroc.messages import Message, Option
from clusroc.models.interface import ModelSettings
from clusroc.models.layout import Layout
from clusroc.screening.rank_design import WORKING_CORRELATION
from clusroc.screening.rank_test import RankTest


@dataclass(frozen=True, eq=False)
class ScreenDesign:
    """The rows, the covariate points and the model. If an order was given, the study's classes are in it."""

    selection: SelectedRows
    study: FormulaStudy
    layout: Layout
    points: pd.DataFrame
    point_matrix: Array
    method: NamedModel
    settings: ModelSettings
    options: Options
    checks_case_mix: bool  # whether a marker may leave the mixed model for the marginal one

    @property
    def measure(self) -> str:
        return measure_name(self.study.n_classes)

    @property
    def has_tests(self) -> bool:
        return self.options.method != "none"

    @property
    def finds_directions(self) -> bool:
        """Whether the labels say which of two classes is diseased, and each marker may go either way."""
        return not self.study.order_given and self.study.diseased_class is not None

    @cached_property
    def pooled_test(self) -> RankTest:
        """The rank test that pools the rows, as the marginal and the rank model do."""
        return RankTest(self.study, self.point_matrix, correlation=0)

    @cached_property
    def rank_test(self) -> RankTest:
        """The rank test that weighs the clusters much as the screen's model does."""
        if not self.method.kind.has_cluster_effect:
            return self.pooled_test
        return RankTest(self.study, self.point_matrix, WORKING_CORRELATION)

    def on_rows(self, kept: Array) -> "ScreenDesign":
        """For markers that have values only in a mask of the rows. Raises InputError if they are too few."""
        if kept.all():
            return self
        selection = replace(self.selection, frame=self.selection.frame[kept])
        n_classes_left = selection.frame[self.study.class_column].nunique()
        if n_classes_left < self.study.n_classes:
            raise InputError(f"only {n_classes_left} of the {self.study.n_classes} classes have values")
        study = prepare_subjects(self.study.design.side, selection)
        layout = layout_of(study)
        self.method.require(study, layout)
        point_matrix = self.point_matrix
        if study.design.variables:
            point_matrix = study.design.matrix(self.points, Message(Option("at")))
        return replace(self, selection=selection, study=study, layout=layout, point_matrix=point_matrix)
