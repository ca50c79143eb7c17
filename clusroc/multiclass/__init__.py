"""The accuracy of class probabilities, for classes in no order, with SEs that allow for clusters.

The probabilities may come from `fit`, which combines markers, or from anywhere else.
"""

from clusroc.multiclass.bootstrapped import Accuracy, Gain
from clusroc.multiclass.divergence import Stability, WeightOfEvidence, psi, weight_of_evidence
from clusroc.multiclass.fitting.logistic_model import LogisticModel
from clusroc.multiclass.fitting.model import Model
from clusroc.multiclass.fitting.selection import Selection, forward_selection
from clusroc.multiclass.fitting.training import fit
from clusroc.multiclass.gains import compare, idi, nri
from clusroc.multiclass.measures import ccp, confusion_matrix, confusion_vus, hum, mcp, pdi, r_squared
from clusroc.multiclass.surface import RocSurface, roc_surface

__all__ = [
    "Accuracy",
    "Gain",
    "LogisticModel",
    "Model",
    "RocSurface",
    "Selection",
    "Stability",
    "WeightOfEvidence",
    "ccp",
    "compare",
    "confusion_matrix",
    "confusion_vus",
    "fit",
    "forward_selection",
    "hum",
    "idi",
    "mcp",
    "nri",
    "pdi",
    "psi",
    "r_squared",
    "roc_surface",
    "weight_of_evidence",
]
