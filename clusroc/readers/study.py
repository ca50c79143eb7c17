"""``clusroc.reader_study``, and its result."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from clusroc.aliases import Figure
from clusroc.arguments import check_choice, check_fraction
from clusroc.errors import InputError, Notes
from clusroc.inference.intervals import probability_interval, wald_interval
from clusroc.inference.noninferiority import check_margin
from clusroc.messages import Option
from clusroc.readers.anova import ReaderAnova
from clusroc.readers.curves import reader_curves
from clusroc.readers.design import describe_design, require_every_class, with_algorithm_as_modality
from clusroc.readers.findings import ReaderFindings
from clusroc.readers.measures import accuracy_by_session, cluster_sizes, covariance_df, read_measure
from clusroc.readers.presenting import draw_curves, draw_readers, present_reader_study
from clusroc.readers.readings import ReadingColumns, read_readings
from clusroc.results.base import Answer, read_only
from clusroc.results.number import chosen_level
from clusroc.results.presentation import Presentation


class ReaderStudy(Answer):
    """How accurate readers are under each modality, and whether the modalities differ.

    ``to_frame()`` has a row for each pair of modalities: ``first``, ``second``, ``estimate`` (first minus
    second), ``se``, ``df``, ``ci_low``, ``ci_high`` and the two-sided ``p_value``. A margin adds two
    one-sided tests: ``p_noninferiority``, that the first is non-inferior to the second, and the reverse,
    ``p_noninferiority_second``.

    Attributes
    ----------
    summary : str
        The answer, in a few plain sentences.
    estimate, se : float or numpy.ndarray
        Of the difference between two modalities, or of the mean if there is only one. With three or more,
        arrays with an entry for each row of ``to_frame()``.
    p_value : float
        Of the test that all modalities are equal. NaN where ``test`` is empty.
    test : pandas.Series
        That test's F ``statistic``, ``df1``, ``df2`` and ``p_value``. It is empty for one modality, and for
        an algorithm beside several.
    by_modality : pandas.DataFrame
        The mean over the readers: ``modality``, ``estimate``, ``se``, ``df``, ``ci_low`` and ``ci_high``.
    by_reader : pandas.DataFrame
        ``modality``, ``reader``, ``estimate``, ``se``, a logit interval and ``n_cases``.
    variance_components : pandas.DataFrame
        ``component`` and ``estimate``: reader, modality:reader, error, cov1, cov2 and cov3.
    curves : pandas.DataFrame
        The ROC curves' corners, for each pair of neighbouring classes: ``modality``, ``reader`` (None for
        the average), ``negative``, ``positive``, ``specificity`` and ``sensitivity``.
    level : float
    """

    by_modality: pd.DataFrame = read_only("_findings.by_modality")
    by_reader: pd.DataFrame = read_only("_findings.by_reader")
    variance_components: pd.DataFrame = read_only("_findings.components")
    level: float = read_only("_findings.level")

    def __init__(self, findings: ReaderFindings, notes: Notes) -> None:
        keys = findings.differences[["first", "second"]]
        super().__init__(f"Differences in {findings.measure.name} between modalities", keys, (), notes)
        self._findings = findings

    def _columns(self) -> Mapping[str, Any]:
        return dict(self._findings.differences.drop(columns=["first", "second"]).items())

    @property
    def _main_rows(self) -> pd.DataFrame:
        return self._findings.differences if len(self._findings.pairs) else self._findings.by_modality

    @property
    def estimate(self) -> Any:
        return _scalar_if_single(self._main_rows["estimate"])

    @property
    def se(self) -> Any:
        return _scalar_if_single(self._main_rows["se"])

    @property
    def test(self) -> pd.Series:
        test = self._findings.test
        return pd.Series({} if test is None else test._asdict(), dtype=float)

    @property
    def p_value(self) -> float:
        return float(self.test.get("p_value", np.nan))

    @property
    def curves(self) -> pd.DataFrame:
        return reader_curves(self._findings.readings)

    def conf_int(self, level: float | None = None) -> tuple[Any, Any]:
        """The lower and the upper confidence limit of ``estimate``.

        Parameters
        ----------
        level : float, optional
            By default the level that the result was made with.
        """
        level = chosen_level(level, self.level)
        estimate, se, df = self._main_rows[["estimate", "se", "df"]].to_numpy().T
        if len(self._findings.pairs):
            low, high = wald_interval(estimate, se, level, df)
        else:
            low, high = probability_interval(estimate, se, level, "normal", df)
        return _scalar_if_single(low), _scalar_if_single(high)

    def present(self) -> Presentation:
        """What a report shows: the answer, the tables and figures, and a methods paragraph."""
        return present_reader_study(self._findings, self.notes)

    def plot(self, figure: Figure | None = None) -> Figure:
        """Each reader's paired difference with the mean, or for one modality each reader's accuracy.

        Parameters
        ----------
        figure : matplotlib Figure or SubFigure, optional
            An empty one to draw in.
        """
        return draw_readers(self._findings, figure)

    def plot_curves(self, figure: Figure | None = None) -> Figure:
        """Each reader's ROC curve and their average, in a panel for each pair of neighbouring classes.

        Parameters
        ----------
        figure : matplotlib Figure or SubFigure, optional
            An empty one to draw in.
        """
        return draw_curves(self._findings, figure)


def _scalar_if_single(values: Any) -> Any:
    numbers = np.array(values, dtype=float)
    return float(numbers[0]) if len(numbers) == 1 else numbers


def reader_study(
    data: pd.DataFrame,
    *,
    rating: Any,
    classes: Any,
    reader: Any = None,
    case: Any = None,
    modality: Any = None,
    clusters: Any = None,
    order: Any = None,
    drop_classes: Any = None,
    direction: str = "higher",
    measure: str = "hum",
    threshold: Any = None,
    readers: str = "random",
    standalone: Any = None,
    margin: float | None = None,
    level: float = 0.95,
    missing: str = "drop",
) -> ReaderStudy:
    """Analyse a study in which several readers rate cases, with readers and cases both taken as random.

    The design may be fully crossed or split-plot, and a patient may have several cases.

    Parameters
    ----------
    data : pandas.DataFrame
        A row per reading, or a row per case with a column for each reader.
    rating : str or list of str
        The column of ratings, or each reader's column. Ratings are numbers, an ordered categorical of
        grades, or yes and no.
    classes : str
        The column of true classes, of which there may be 2 to 8.
    reader : str, optional
        The column that names the reader. Leave it out if each reader has a column.
    case : str or list of str, optional
        The column that names the case, or several that do so together. If each reader has a column, each
        row is by default a case.
    modality : str, optional
        The column that names the modality, if there are several.
    clusters : str or list of str, optional
        The column that groups cases which are not independent, such as the lesions of one patient. Of
        nested columns the first is the outermost.
    order : list, optional
        The classes from healthy to most diseased. A list within it merges classes.
    drop_classes : label or list, optional
        Classes to leave out.
    direction : {"higher", "lower"}
        Whether ratings rise or fall with disease.
    measure : {"hum", "sensitivity", "specificity"}
        "hum" is the AUC of two classes and the VUS of three; "auc" and "vus" say the same.
    threshold : float or grade, optional
        For a rate: a rating above it is positive (below it, if ratings fall). Yes-or-no ratings need none.
    readers : {"random", "fixed"}
        Whether the conclusions are about readers in general, or about these alone.
    standalone : label, optional
        The reader that is an algorithm. It is compared with the mean of the others.
    margin : float, optional
        The largest loss of accuracy that would not matter, for tests of non-inferiority.
    level : float, default 0.95
        The confidence level.
    missing : {"drop", "raise"}
        What to do with a row that lacks a value. A missing reading is reported, and never filled in.

    Returns
    -------
    ReaderStudy

    Notes
    -----
    The method is that of Obuchowski and Rockette [1]_, with the degrees of freedom of Hillis [2]_ and the
    jackknife. With clusters, whole clusters are deleted, and the degrees of freedom allow for their number.

    References
    ----------
    .. [1] Obuchowski and Rockette (1995). Communications in Statistics - Simulation and Computation 24,
       285-308.
    .. [2] Hillis (2007). Statistics in Medicine 26, 596-619.

    Examples
    --------
    >>> import clusroc
    >>> readings = clusroc.datasets.load_lesion_readings()
    >>> study = clusroc.reader_study(
    ...     readings, rating="rating", classes="truth", reader="reader", case="lesion",
    ...     modality="modality", clusters="patient",
    ... )
    >>> list(study.by_modality["modality"])
    ['CT', 'MRI']
    """
    check_choice(Option("readers"), readers, ("random", "fixed"))
    level = check_fraction(Option("level"), level)
    margin = check_margin(margin)
    notes = Notes()
    columns = ReadingColumns(rating, classes, reader, case, modality, clusters)
    readings = read_readings(
        data,
        columns,
        order=order,
        drop_classes=drop_classes,
        direction=direction,
        standalone=standalone,
        missing=missing,
        notes=notes,
    )
    if standalone is not None:
        readings = with_algorithm_as_modality(readings, standalone, notes)
    n_modalities, n_readers = readings.shape
    if margin is not None and n_modalities == 1:
        raise InputError(
            Option("margin"),
            " needs something to compare. Give ",
            Option("modality", ...),
            " or ",
            Option("standalone", ...),
            ".",
        )
    if readers == "random" and n_readers == 1:
        notes.warn(
            "With one reader, readers cannot be random: nothing shows how readers vary. The reader was "
            "taken as fixed, so the results hold for this reader only."
        )
    chosen = read_measure(measure, threshold, readings)
    require_every_class(readings, chosen.classes)
    design = describe_design(readings, notes)
    anova = ReaderAnova(
        *accuracy_by_session(readings, chosen),
        random_readers=readers == "random" and n_readers > 1,
        covariance_df=covariance_df(cluster_sizes(readings, chosen)),
    )
    findings = ReaderFindings(readings, chosen, anova, design, level, margin)
    findings.add_cautions(notes)
    return ReaderStudy(findings, notes)
