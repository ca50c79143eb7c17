"""Every measure pooled over the sites, as tables, with what a reader must be told of them."""

from functools import cached_property

import numpy as np
import pandas as pd

from clusroc.aliases import Array
from clusroc.empirical.strata.pooling import FEWEST_TO_PREDICT, Pooled, pool_hums, pool_rates
from clusroc.empirical.strata.presenting import in_sentence
from clusroc.empirical.strata.study import CalledStudy, Measure, Strata, class_size_columns
from clusroc.empirical.strata.within_sites import site_design, site_hums, site_rates
from clusroc.errors import InputError, Notes
from clusroc.messages import Option
from clusroc.wording import count, in_words, joined, listing

METHODS = ("stable", "classic")


class SiteFindings:
    """``pooled`` has an entry for each of the study's measures, the HUM first."""

    def __init__(self, called: CalledStudy, sites: Strata, method: str, level: float, notes: Notes) -> None:
        require_several_sites(sites)
        self.called = called
        self.sites = sites
        self.method = method
        self.level = level
        self.design = site_design(called, sites, notes)
        if called.calls is None and not (self.design.class_sizes > 0).all(axis=1).any():
            raise InputError(
                f"No site of {sites.name!r} holds every class, so none has an accuracy of its own. Check "
                "that ",
                Option("sites"),
                " names centres, and not patients. Rates by site need only ",
                Option("thresholds"),
                ".",
            )
        self._hums = site_hums(self.design)
        self.pooled = [pool_hums(self._hums, method, self.design.units is not None, level)]
        self.pooled += self._pooled_rates()
        self._name_excluded_sites(notes)
        self._say_what_is_unknown(notes)

    def of(self, measure: Measure) -> Pooled:
        keys = [known.key for known in self.called.measures]
        return self.pooled[keys.index(measure.key)]

    @cached_property
    def means(self) -> pd.DataFrame:
        pairs = zip(self.called.measures, self.pooled, strict=True)
        return pd.DataFrame(
            [measure.key | pooled.summary | {"n_sites": pooled.n_sites} for measure, pooled in pairs]
        )

    @cached_property
    def by_site(self) -> pd.DataFrame:
        frames = []
        for measure, pooled in zip(self.called.measures, self.pooled, strict=True):
            low, high = pooled.limits
            columns = {"estimate": pooled.estimates, "ci_low": low, "ci_high": high, "weight": pooled.weights}
            sizes = class_size_columns(self.design.class_sizes)
            frames.append(pd.DataFrame({"site": list(self.sites.labels), **measure.key, **columns, **sizes}))
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def excluded(self) -> pd.DataFrame:
        rows = []
        for measure in self.called.measures:
            for reason, is_excluded in self._reasons(measure).items():
                rows += [
                    (site, measure.measure, measure.of, reason) for site in self.sites.named(is_excluded)
                ]
        return pd.DataFrame(rows, columns=["site", "measure", "of", "reason"])

    def _pooled_rates(self) -> list[Pooled]:
        """A rate that has two names, as the last class's TCF and the last sensitivity do, is fitted once."""
        by_cells: dict[bytes, Pooled] = {}
        pooled = []
        for rate in self.called.measures[1:]:
            cells = rate.among.tobytes() + (rate.among & rate.right).tobytes()
            if cells not in by_cells:
                by_cells[cells] = pool_rates(site_rates(self.design, rate), self.level)
            pooled.append(by_cells[cells])
        return pooled

    def _reasons(self, measure: Measure) -> dict[str, Array]:
        """Masks of the sites that did not enter, each site under the first reason that it has."""
        remaining = ~self.of(measure).entered
        if measure.is_rate:
            return {"no subject to count it on": remaining} if remaining.any() else {}
        causes = {}
        for name, sizes in zip(self.called.class_names, self.design.class_sizes.T, strict=True):
            causes[f"no subject of class {name}"] = sizes == 0
        unit = "subject" if self.design.units is None else "cluster"
        causes[f"only one {unit} in a class, so no SE"] = np.isnan(self._hums.delong_variances)
        causes["an SE of 0, as under perfect separation"] = remaining
        reasons = {}
        for reason, applies in causes.items():
            if (remaining & applies).any():
                reasons[reason] = remaining & applies
            remaining = remaining & ~applies
        return reasons

    def _name_excluded_sites(self, notes: Notes) -> None:
        hum = self.called.measures[0]
        reasons = self._reasons(hum)
        if not reasons:
            return
        parts = []
        for reason, is_excluded in reasons.items():
            names = np.array(self.sites.texts, dtype=object)[is_excluded].tolist()
            parts.append(f"{listing(names, 12, quote=False)} ({reason})")
        is_left_out = ~self.pooled[0].entered
        n_rows = int(self.design.class_sizes[is_left_out].sum())
        rates = "" if self.called.calls is None else " Their subjects still count in the rates."
        notes.warn(
            f"{count(int(is_left_out.sum()), 'site')} of {len(self.sites):,}, with {count(n_rows, 'row')}, "
            f"could not enter the mean {hum.title}: {'; '.join(parts)}.{rates}"
        )
        if (is_left_out & ~np.isnan(self._hums.estimates)).any():
            notes.warn(
                "Leaving out sites for their results biases the mean. ",
                Option("method", "stable"),
                " takes in every site that holds each class.",
            )

    def _say_what_is_unknown(self, notes: Notes) -> None:
        too_few: dict[int, list[str]] = {}
        for measure in self.called.main_measures:
            pooled = self.of(measure)
            name = in_sentence(measure, self.called)
            if pooled.n_sites < FEWEST_TO_PREDICT:
                too_few.setdefault(pooled.n_sites, []).append(name)
            elif np.isnan(pooled.summary["tau"]):
                notes.warn(
                    f"The {name} is the same at every site, or rests on one subject at each, so nothing "
                    "shows how much sites differ in it. Its interval takes them as alike."
                )
            if pooled.is_erratic:
                notes.warn(
                    f"The {name} is 0 or 1 at most sites, so neither its mean nor τ can be trusted. Merge "
                    "small sites, or read each site's own."
                )
        for n_sites, names in too_few.items():
            notes.warn(_too_few_sites(n_sites, joined(names)))
        hum = self.pooled[0]
        has_variance = (self._hums.common_variances > 0).any()
        if self.method == "stable" and not has_variance and not np.isnan(hum.summary["tau"]):
            notes.warn(
                "The sites are too small to show their own sampling error, so the largest possible was "
                "assumed. τ and the range for a new site may then be too small."
            )


def _too_few_sites(n_sites: int, measures: str) -> str:
    if n_sites == 0:
        return f"No site gives the {measures}, so there is no mean."
    if n_sites == 1:
        return f"Only one site gives the {measures}, so nothing can be said of other sites."
    return (
        f"Only {in_words(n_sites)} sites give the {measures}. With fewer than {in_words(FEWEST_TO_PREDICT)}, "
        "it cannot be known how much sites differ (τ and I²), nor what to expect at a new site."
    )


def require_several_sites(sites: Strata) -> None:
    if len(sites) < 2:
        raise InputError(
            f"{sites.name!r} has only one site, {sites.labels[0]!r}, so there is nothing to compare. Check "
            "the filter that produced the data, or leave out ",
            Option("sites"),
            ".",
        )
