"""R's designs of ordinary formulas on a simulated table, from tests/reference/designs.R."""

import pandas as pd

from clusroc.formulas.design import build_design
from clusroc.formulas.syntax import translate
from tests.support import reference

_STORED = reference("designs")
FITTED, NEW, DESIGNS = pd.DataFrame(_STORED["fitted"]), pd.DataFrame(_STORED["new"]), _STORED["designs"]


def design_of(text, frame=FITTED):
    return build_design(translate(text, frame.columns), frame)
