"""Every measure in each subgroup, with their differences and tests."""

from functools import cached_property

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.empirical.strata.contrasts import GroupShares
from clusroc.empirical.strata.counting import COLUMNS, count_part
from clusroc.empirical.strata.study import CalledStudy, Measure, Strata, rows_of
from clusroc.errors import InputError, Notes
from clusroc.inference.influence import warn_of_large_clusters
from clusroc.messages import Call
from clusroc.wording import listing

MAX_GROUPS = 50
_FEW_SUBJECTS = 10
_FEW_CLUSTERS = 5


class GroupFindings:
    """``frame`` has a row per group and measure."""

    def __init__(
        self, called: CalledStudy, groups: Strata, small_sample: bool, level: float, notes: Notes
    ) -> None:
        require_a_few_groups(groups)
        self.called = called
        self.groups = groups
        self.level = level
        self.class_sizes = groups.class_sizes(called.study)
        self._hum_influence = np.zeros(called.study.n_rows)
        frames = []
        units = []
        for code, label in enumerate(groups.labels):
            members = groups.codes == code
            part = called.where(members)
            counted = count_part(called, part.study, part.calls, small_sample, level)
            self._hum_influence[members] = counted.hum_influence
            frames.append(counted.frame.assign(group=[label] * len(counted.frame)))
            units.append(part.study.units_per_class.min())
            warn_of_large_clusters(part.study, small_sample, notes)
        self._counted = pd.concat(frames, ignore_index=True)
        self.frame = self._counted[["group", *COLUMNS]]
        self._shares = [self._shares_of(measure) for measure in called.measures]
        self._warn_of_small_groups(np.array(units), notes)

    @cached_property
    def tests(self) -> pd.DataFrame:
        pairs = zip(self.called.measures, self._shares, strict=True)
        return pd.DataFrame([measure.key | shares.test() for measure, shares in pairs])

    def contrasts(self, level: float) -> pd.DataFrame:
        first, second = np.triu_indices(len(self.groups), 1)
        labels = self.groups.labels
        names = {"first": [labels[code] for code in first], "second": [labels[code] for code in second]}
        frames = [
            pd.DataFrame(names | measure.key | shares.differences(first, second, level))
            for measure, shares in zip(self.called.measures, self._shares, strict=True)
        ]
        return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)

    @cached_property
    def share_clusters(self) -> Array:
        """(G, G): whether two groups have subjects in the same cluster."""
        if self.called.study.clusters is None:
            return np.eye(len(self.groups), dtype=bool)
        return self._cross_products(np.ones(self.called.study.n_rows)) > 0

    def _shares_of(self, measure: Measure) -> GroupShares:
        rows = rows_of(self._counted, measure)
        columns = rows[["estimate", "se", "df", "n_units"]].to_numpy(dtype=float).T
        estimates, se, df, n_units = columns
        return GroupShares(
            estimates, se, df, n_units, self._correlation(measure, estimates), self.share_clusters
        )

    def _correlation(self, measure: Measure, estimates: Array) -> Array:
        """Between the groups' estimates: that of their subjects' influence, summed within clusters."""
        study = self.called.study
        if study.clusters is None:
            return np.eye(len(self.groups))
        influence = self._hum_influence
        if measure.is_rate:  # up to a factor for each group, which a correlation does not need
            errors = self.called.in_cells(measure.right) - np.nan_to_num(estimates)[self.groups.codes]
            influence = study.relative_weights * self.called.in_cells(measure.among) * errors
        products = self._cross_products(influence)
        norms = np.sqrt(np.diag(products))
        norms[norms == 0] = 1
        correlation = products / np.outer(norms, norms)
        np.fill_diagonal(correlation, 1)
        return correlation

    def _cross_products(self, values: Array) -> Array:
        """X'X, where X has the sums of the subjects' values by cluster and group."""
        from scipy.sparse import csr_array

        study = self.called.study
        sums = csr_array((values, (study.clusters, self.groups.codes)), (study.n_units, len(self.groups)))
        return np.asarray((sums.T @ sums).toarray())

    def _warn_of_small_groups(self, fewest_units: Array, notes: Notes) -> None:
        """``fewest_units`` are those of each group's rarest class."""
        study = self.called.study
        hum = self.called.measures[0].title
        smallest_class = self.class_sizes.min(axis=1)
        is_complete = smallest_class > 0
        if self.called.calls is None and not is_complete.any():
            raise InputError(
                f"No group of {self.groups.name!r} holds every class, so none has an accuracy of its own. "
                "Choose groups that cut across the classes."
            )

        def where(mask: Array) -> str:
            verb = "is" if mask.sum() == 1 else "is one of"
            return f"Where {self.groups.name!r} {verb} {listing(self.groups.named(mask))}"

        if not is_complete.all():
            notes.warn(f"{where(~is_complete)}, a class is absent, so there is no {hum} to show or to test.")
        lacks_se = is_complete & (fewest_units < 2)
        if lacks_se.any():
            notes.warn(
                f"{where(lacks_se)}, a class has only one {study.unit}. What rests on that class has no "
                "interval, and is in no test."
            )
        is_small = (smallest_class < _FEW_SUBJECTS) | (fewest_units < _FEW_CLUSTERS)
        is_small &= is_complete & ~lacks_se
        if is_small.any():
            clusters = "" if study.clusters is None else f" or {_FEW_CLUSTERS} clusters"
            notes.warn(
                f"{where(is_small)}, a class has fewer than {_FEW_SUBJECTS} subjects{clusters}, so the "
                "intervals and P values are rough."
            )
        [hum_test, *_] = self.tests.itertuples()
        if np.isnan(hum_test.p_value) and np.sum(is_complete & ~lacks_se) > 1:
            notes.warn("There are too few clusters to test so many groups at once. Merge some groups.")


def require_a_few_groups(groups: Strata) -> None:
    if len(groups) < 2:
        raise InputError(
            f"{groups.name!r} has only one group, {groups.labels[0]!r}, so there is nothing to compare. "
            "Check the filter that produced the data."
        )
    if len(groups) > MAX_GROUPS:
        raise InputError(
            f"{groups.name!r} has {len(groups):,} values, but at most {MAX_GROUPS} groups can be compared. "
            "Cut a measurement into bands first. If these are centres, analyse them as ",
            Call("sites, with by_site", command="--sites"),
            ".",
        )
