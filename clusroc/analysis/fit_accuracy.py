"""A fit's measures of accuracy over all thresholds: the HUM, the ROC curve and the ROC surface."""

from collections.abc import Sequence
from typing import Any

from clusroc.aliases import Rng
from clusroc.analysis.accuracy.curve import CurveResult
from clusroc.analysis.accuracy.surface import SurfaceResult
from clusroc.analysis.accuracy.vus import VusResult, accuracy_at, average_accuracy
from clusroc.analysis.fit_figures import FitFigures
from clusroc.data.points import At
from clusroc.docstrings import documented
from clusroc.inference.options import Options
from clusroc.wording import listing, suggestion

_KEYWORDS = ("inference", "level", "n_boot", "rng", "n_jobs", "progress")


@documented
class FitAccuracy(FitFigures):
    def hum(
        self,
        at: At = None,
        *,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> VusResult:
        """The chance that one subject from each class is ranked right, for any number of classes.

        Parameters
        ----------
        {at}
        {inference_keywords}

        Returns
        -------
        VusResult
        """
        return self._accuracy(
            "hum", at, self._estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        )

    def auc(self, at: At = None, **inference: Any) -> VusResult:
        """The area under the ROC curve: `hum`, with its keywords, for two classes."""
        return self._accuracy("auc", at, self._options(inference))

    def vus(
        self,
        at: At = None,
        *,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> VusResult:
        """The volume under the ROC surface: `hum` for three classes.

        Parameters
        ----------
        {at}
        {inference_keywords}

        Returns
        -------
        VusResult
        """
        return self._accuracy(
            "vus", at, self._estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        )

    def average_hum(
        self,
        *,
        by: str | None = None,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> VusResult:
        """The covariate-specific HUM averaged over the study's subjects, their covariates taken as fixed.

        Parameters
        ----------
        {by}
        {inference_keywords}

        Returns
        -------
        VusResult
        """
        return self._average(
            "hum", by, self._estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        )

    def average_auc(self, *, by: str | None = None, **inference: Any) -> VusResult:
        """`average_hum`, with its keywords, for two classes."""
        return self._average("auc", by, self._options(inference))

    def average_vus(
        self,
        *,
        by: str | None = None,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> VusResult:
        """`average_hum` for three classes.

        Parameters
        ----------
        {by}
        {inference_keywords}

        Returns
        -------
        VusResult
        """
        return self._average(
            "vus", by, self._estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        )

    def roc_curve(
        self,
        at: At = None,
        step: float = 0.01,
        *,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> CurveResult:
        """The ROC curve of two classes, with a pointwise confidence band.

        Parameters
        ----------
        {at}
        step : float, default 0.01
            The spacing of the specificities.
        {inference_keywords}

        Returns
        -------
        CurveResult
        """
        self._estimator.require_classes(
            2, "The ROC curve", {3: "roc_surface", None: "hum, or merge the classes into two with order="}
        )
        return CurveResult(
            self._estimator,
            at,
            step,
            self._estimator.options(inference, level, n_boot, rng, n_jobs, progress),
        )

    def roc_surface(
        self,
        at: At = None,
        step: float = 0.01,
        thresholds: Sequence[float] | None = None,
        *,
        inference: str | None = None,
        level: float = 0.95,
        n_boot: int = 1000,
        rng: Rng = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> SurfaceResult:
        """The ROC surface of three classes: the TCFs of every pair of thresholds.

        Parameters
        ----------
        {at}
        step : float, default 0.01
            The spacing of the grid over TCF 1 and TCF 3.
        thresholds : (float, float), optional
            A pair whose TCFs to mark, with their joint confidence region.
        {inference_keywords}

        Returns
        -------
        SurfaceResult
        """
        self._estimator.require_classes(
            3, "The ROC surface", {2: "roc_curve", None: "hum, tcfs or optimal_thresholds"}
        )
        options = self._estimator.options(inference, level, n_boot, rng, n_jobs, progress)
        return SurfaceResult(self._estimator, at, step, thresholds, options)

    def _options(self, keywords: dict[str, Any]) -> Options:
        if unknown := [name for name in keywords if name not in _KEYWORDS]:
            raise TypeError(
                f"There is no argument {unknown[0]!r} here.{suggestion(unknown[0], _KEYWORDS)} Those for the "
                f"inference are {listing(_KEYWORDS)}."
            )
        return self._estimator.options(**keywords)

    def _accuracy(self, name: str, at: At, options: Options) -> VusResult:
        self._require_measure(name, "")
        notes = self._estimator.new_notes()
        return accuracy_at(self._estimator, self._estimator.points(at, notes), name, options, notes)

    def _average(self, name: str, by: str | None, options: Options) -> VusResult:
        self._require_measure(name, "average_")
        return average_accuracy(self._estimator, by, name, options)

    def _require_measure(self, name: str, prefix: str) -> None:
        if name != "hum":
            instead = {2: f"{prefix}auc", 3: f"{prefix}vus", None: f"{prefix}hum"}
            self._estimator.require_classes(2 if name == "auc" else 3, f"The {name.upper()}", instead)
