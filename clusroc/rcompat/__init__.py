"""ClusROC's six functions under their R names, so that an R script carries over line by line.

They keep R's arguments and defaults, and return clusroc's own results with R's fields added.
"""

from clusroc.rcompat.analyses import ci_clus_vus, clus_opt_thres3, clus_roc_surface, clus_tcfs, clus_vus
from clusroc.rcompat.fitting import clus_lme

__all__ = ["ci_clus_vus", "clus_lme", "clus_opt_thres3", "clus_roc_surface", "clus_tcfs", "clus_vus"]
