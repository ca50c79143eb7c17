"""One batch of a screen: set aside the markers that cannot be fitted, and fit and test the others.

Shapes use M markers, n rows, m covariate points and K classes.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from clusroc.accuracy.volume import chance
from clusroc.aliases import Array
from clusroc.data.class_order import class_means
from clusroc.data.missing_codes import have_codes
from clusroc.data.oddities import share_at_minimum
from clusroc.errors import InputError
from clusroc.models.status import REASONS, Status
from clusroc.screening.cautions import OUT_OF_ORDER, add_cautions, model_cautions
from clusroc.screening.counted import SortedMarkers
from clusroc.screening.design import ScreenDesign
from clusroc.screening.estimates import Estimates, estimate

OK = "ok"
# A p-value, or a q-value, counts as significant below this.
SIGNIFICANCE = 0.05
# With more of its values tied at the least one, a marker is not fitted at all.
_MOST_AT_MINIMUM = 0.9
_LARGE_BLOCK_BYTES = 30_000_000
_STATUS_TEXTS = np.array([REASONS.get(status, OK) for status in sorted(Status)], dtype=object)


class Batch(NamedTuple):
    markers: Array  # (M, n)
    with_text: list[int]  # the markers that hold text
    kept_values: list[Collection[Any]]  # each marker's values that are no code for 'missing'


class Screened(NamedTuple):
    """What a screen found for M markers. The arrays are (M, m), unless noted."""

    status: Array  # OK, or why there is no HUM
    caution: Array
    hum: Array
    se: Array
    df: Array
    n_refits: Array  # the usable ones
    rank_p_value: Array
    counted_hum: Array  # (M,), as are the next three
    n_rows: Array
    power: Array  # Box-Cox's λ
    model_name: Array
    order: Array  # (M, K) the classes from the first to the last; −1 for a marker that was not fitted

    @classmethod
    def blank(cls, design: ScreenDesign, n_markers: int) -> "Screened":
        shape = (n_markers, len(design.points))
        return cls(
            status=np.full(shape, OK, dtype=object),
            caution=np.full(shape, "", dtype=object),
            hum=np.full(shape, np.nan),
            se=np.full(shape, np.nan),
            df=np.full(shape, np.nan),
            n_refits=np.zeros(shape, dtype=int),
            rank_p_value=np.full(shape, np.nan),
            counted_hum=np.full(n_markers, np.nan),
            n_rows=np.zeros(n_markers, dtype=int),
            power=np.full(n_markers, np.nan),
            model_name=np.full(n_markers, "", dtype=object),
            order=np.full((n_markers, design.study.n_classes), -1),
        )

    @classmethod
    def joined(cls, batches: Sequence["Screened"]) -> "Screened":
        return cls(*(np.concatenate(field) for field in zip(*batches, strict=True)))

    def put(self, members: Array | list[int], part: "Screened") -> None:
        """Overwrite some markers in place."""
        for field, values in zip(self, part, strict=True):
            field[members] = values


def screen_batch(design: ScreenDesign, batch: Batch) -> Screened:
    """Markers that lack the same rows are fitted together."""
    # Once glibc's allocator has freed a large block, it keeps smaller ones for reuse. Otherwise every
    # temporary array would be fetched from the system anew, which takes a fifth of the time.
    np.empty(_LARGE_BLOCK_BYTES, dtype=np.uint8)
    markers = np.ascontiguousarray(batch.markers)
    has_value = ~np.isnan(markers)
    status = _why_not_fitted(markers, is_boxcox=design.settings.power_range is not None)
    status[batch.with_text] = "not numeric"
    screened = Screened.blank(design, len(markers))
    screened.status[:] = status[:, None]

    by_rows = defaultdict(list)
    packed_rows = np.packbits(has_value, axis=1)
    for member in np.flatnonzero(status == OK).tolist():
        by_rows[packed_rows[member].tobytes()].append(member)
    for members in by_rows.values():
        rows = has_value[members[0]]
        values = markers if len(members) == len(markers) else markers[members]
        if not rows.all():
            values = values.compress(rows, axis=1)
        try:
            screened.put(members, _screen_complete(design.on_rows(rows), values))
        except InputError as error:
            first_sentence = str(error).partition(". ")[0]
            screened.status[members] = f"too many missing values: {first_sentence}"

    screened.n_rows[:] = np.count_nonzero(has_value, axis=1)
    has_code = have_codes(markers, batch.kept_values)
    add_cautions(screened.caution, {"likely code for a missing value": has_code[:, None]})
    return screened


def _why_not_fitted(markers: Array, *, is_boxcox: bool) -> Array:
    """Each marker's first problem in words, or OK."""
    least = np.fmin.reduce(markers, axis=1)
    greatest = np.fmax.reduce(markers, axis=1)
    is_piled = share_at_minimum(markers) > _MOST_AT_MINIMUM
    problems = {
        "no values": np.isnan(least),
        "infinite values": np.isinf(least) | np.isinf(greatest),
        "constant": least == greatest,
        "mostly zero": is_piled & (least == 0),
        "mostly at its least value": is_piled,
        "values <= 0 under Box-Cox": is_boxcox & (least <= 0),
    }
    return np.select(list(problems.values()), list(problems), OK).astype(object)


def _screen_complete(design: ScreenDesign, markers: Array) -> Screened:
    """Of markers (M, n) that have a value in every row of the design."""
    study = design.study
    sign = design.settings.sign
    rising = SortedMarkers(markers if sign > 0 else -markers)
    ranks = rising.midranks()

    screened = Screened.blank(design, len(markers))
    if study.order_given:
        screened.order[:] = np.arange(study.n_classes)
    else:
        by_ranks = design.method.kind.estimates_scale
        levels = class_means(study, ranks) if by_ranks else sign * class_means(study, markers)
        screened.order[:] = np.argsort(levels, axis=1, kind="stable")
    screened.counted_hum[:] = rising.hums(study, screened.order)
    for estimates in estimate(design, markers, screened.order):
        _record_estimates(design, estimates, screened)
    if design.has_tests:
        _record_tests(design, ranks, screened)
    return screened


def _record_estimates(design: ScreenDesign, estimates: Estimates, screened: Screened) -> None:
    members = estimates.members
    volumes = estimates.volumes
    status = np.broadcast_to(_STATUS_TEXTS[estimates.model.status, None], volumes.hum.shape)
    if design.method.is_published:  # it gives no VUS where the means are out of order
        status = np.where((status == OK) & ~volumes.ordered, OUT_OF_ORDER, status)
    has_hum = status == OK

    screened.status[members] = status
    screened.hum[members] = np.where(has_hum, volumes.hum, np.nan)
    screened.se[members] = np.where(has_hum, volumes.se, np.nan)
    screened.df[members] = volumes.df
    screened.n_refits[members] = volumes.used
    screened.power[members] = estimates.model.powers
    screened.model_name[members] = estimates.model_name

    texts = screened.caution[members]
    cautions = model_cautions(design, estimates, screened.order[members], screened.counted_hum[members])
    add_cautions(texts, cautions)
    screened.caution[members] = np.where(has_hum, texts, "")


def _record_tests(design: ScreenDesign, ranks: Array, screened: Screened) -> None:
    p_values, tested_orders = design.rank_test.run(ranks)
    # A marker that left the mixed model is reported on the pooled rows, so it must show an effect there too.
    left_mixed = screened.model_name != design.method.name
    if left_mixed.any():
        pooled = design.pooled_test.run(ranks[left_mixed]).p_values
        p_values[left_mixed] = np.maximum(p_values[left_mixed], np.where(pooled < SIGNIFICANCE, 0, pooled))
    screened.rank_p_value[:] = p_values

    places = np.argsort(screened.order)  # of each class, in the order that the model has
    place_of_first = np.take_along_axis(places, tested_orders[..., 0], axis=1)
    place_of_last = np.take_along_axis(places, tested_orders[..., -1], axis=1)
    is_contrary = (place_of_first > place_of_last) | (screened.hum <= chance(design.study.n_classes))
    is_significant = (p_values < SIGNIFICANCE) & (screened.status == OK)
    add_cautions(screened.caution, {"ranks contradict the model": is_significant & is_contrary})
