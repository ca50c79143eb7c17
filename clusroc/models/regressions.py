"""Each class's normal distribution as a function of a design row: the form that every model comes to."""

from typing import NamedTuple

import numpy as np

from clusroc.accuracy.normal import Normals
from clusroc.aliases import Array


class ClassRegressions(NamedTuple):
    """For B parameter vectors. A design row is the p columns z of the means, then the q of the spread, w.

    μ_i = (z − origin_i)' slopes_i,    SD parts = sd_parts × exp((w − spread_origin)' spread_slopes)
    """

    origin: Array  # (K, p)
    slopes: Array  # (K, B, p)
    sd_parts: Array  # (B, 1 + K), as in `Normals`, at the spread's origin
    spread_origin: Array = np.empty(0)  # (q,)
    spread_slopes: Array = np.empty((1, 0))  # (B, q), of the log SD

    def normals(self, matrix: Array) -> Normals:
        """At design rows (m, p + q), whose first p columns z give the means, and whose last q, w, the spread.

        μ_i = (z − origin_i)'β_i, and every SD is multiplied by exp((w − origin)'δ).
        """
        width = self.origin.shape[1]
        # The order of a sum follows the memory's, and a stored rule must give the fit's very bits.
        means = np.ascontiguousarray(self.slopes) @ (matrix[:, :width] - self.origin[:, None]).mT
        sd_parts = self.sd_parts[:, None]
        if self.spread_origin.size:
            log_factor = self.spread_slopes @ (matrix[:, width:] - self.spread_origin).T
            sd_parts = sd_parts * np.exp(log_factor)[..., None]
        return Normals(np.moveaxis(means, 0, -1), sd_parts)
