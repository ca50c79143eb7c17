"""The boxes under a summary: whether each model passed its check, and whether its intervals hold."""

from dataclasses import replace

from clusroc.analysis.fitting.estimator import FEW_CLUSTERS
from clusroc.data.study import Study
from clusroc.messages import Message, Option
from clusroc.reporting.markers.marker import ChosenBy, Marker
from clusroc.reporting.markers.modelled import ModelResults
from clusroc.reporting.sections import prose
from clusroc.reporting.settings import Provenance
from clusroc.results.presentation import Callout


def check_verdict(marker: Marker, model: ModelResults, *, names_marker: bool) -> Callout:
    """The check's own box. After a clean pass it says what the model was used for."""
    (callout,) = model.check.present().callouts
    callout = replace(callout, replaces=[model.check.message])
    if names_marker:
        callout = replace(callout, lead=f"{marker.name}: {callout.lead}")
    if callout.is_alert:
        return callout
    role = ""
    if marker.cutoffs.chosen_by is ChosenBy.MODEL and marker.counts.reversed_accuracy is None:
        role = f"It chose the {prose.cutoff_noun(marker.study)}; the rates are counted."
    return replace(callout, text=role)


def jackknife_advice(study: Study, origin: Provenance) -> Callout:
    text = Message(
        f"The study has about {study.effective_clusters:.0f} effective {study.unit}s, and their method needs "
        f"about {FEW_CLUSTERS}. Before you publish, run the analysis again with ",
        Option("inference", "jackknife"),
        ".",
    )
    return Callout("The model's intervals tend to be too narrow.", text, True, origin.command_with_jackknife)
