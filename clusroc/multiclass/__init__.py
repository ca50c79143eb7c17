"""The accuracy of class probabilities, for classes in no order, with SEs that allow for clusters.

The probabilities may come from `fit`, which combines markers, or from anywhere else.
"""

from clusroc.multiclass.bootstrapped import Accuracy, Gain
from clusroc.multiclass.gains import compare, idi, nri
from clusroc.multiclass.logistic_model import LogisticModel
from clusroc.multiclass.measures import ccp, confusion_matrix, confusion_vus, hum, mcp, pdi, r_squared
from clusroc.multiclass.model import Model
from clusroc.multiclass.population_stability import Stability, psi
from clusroc.multiclass.selection import Selection, forward_selection
from clusroc.multiclass.surface import RocSurface, roc_surface
from clusroc.multiclass.training import fit
from clusroc.multiclass.weights_of_evidence import WeightOfEvidence, weight_of_evidence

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
