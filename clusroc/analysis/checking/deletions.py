"""The short jackknife that the tests of the check share."""

from typing import NamedTuple

import numpy as np

from clusroc.aliases import Array
from clusroc.data.regression import FormulaStudy
from clusroc.data.study import Study
from clusroc.inference.options import Options
from clusroc.inference.refits import influences, refit
from clusroc.inference.uncertainty import Uncertainty
from clusroc.models.interface import MarkerModel

# Enough for a t test, and few enough to run with every fit.
MOST_CHECK_DELETIONS = 40
# With this many effective clusters, one Newton step stands in for a refit.
_MANY_CLUSTERS = 100
# But not if it changes an SD by more than this share: near 0 the likelihood is far from quadratic.
_LARGEST_SD_STEP = 0.15


class Deletions(NamedTuple):
    """A model's parameters without each of G groups of units, for M markers. NaN where a refit failed."""

    groups: Array  # (c,) the group of each unit
    params: Array  # (G, M, D)


def refitted_deletions(model: MarkerModel, groups: Array) -> Deletions:
    """By fitting the model again without each group."""
    options = Options.checked("jackknife", rng=0).serial()
    return Deletions(groups, refit(model, groups, options).params)


def quick_deletions(model: MarkerModel, study: FormulaStudy, groups: Array) -> Deletions:
    """By one Newton step where that is accurate, and for any other marker by refits.

    The one-step estimate without group g of G is θ + G/(G − 1) H⁻¹s_g, where s_g is the group's score
    and H the Hessian of the whole study, as in the sandwich. The factor allows for the group's share of H.
    Under Box-Cox the published sandwich depends on the marker's units, so it is not used.
    """
    if study.effective_clusters < _MANY_CLUSTERS or model.is_boxcox or model.sandwich is None:
        return refitted_deletions(model, groups)
    n_groups = int(groups.max()) + 1
    steps = influences(model, groups, n_groups).swapaxes(0, 1)
    params = model.params + steps * n_groups / (n_groups - 1)

    any_row = study.matrix[:1]
    sds = model.normals(any_row).sd_parts
    stepped_sds = model.parametrisation.normals(params.reshape(-1, params.shape[-1]), any_row).sd_parts
    sd_steps = np.abs(stepped_sds.reshape(n_groups, *sds.shape) - sds)
    is_accurate = model.sandwich.definite & np.all(sd_steps < _LARGEST_SD_STEP * sds, axis=(0, 2, 3))
    doubtful = np.flatnonzero(~is_accurate)
    if len(doubtful):
        params[:, doubtful] = refitted_deletions(model.take(doubtful), groups).params
    return Deletions(groups, params)


def jackknife_se_and_df(replicates: Array, study: Study) -> tuple[Array, Array]:
    """The SEs (m,) of replicates (G, m), and their degrees of freedom.

    Those are the geometric mean of G − 1 and the effective clusters less one, if that is lower: a few
    large clusters make an SE less certain.
    """
    uncertainty = Uncertainty.by_resampling(replicates[..., None], "jackknife")
    lowered_df = np.sqrt(uncertainty.df * max(study.effective_clusters - 1, 1))
    return uncertainty.se[:, 0], np.minimum(uncertainty.df, lowered_df)
