"""What the reports say, section by section."""

from dataclasses import replace

from clusroc.analysis.estimator import FEW_CLUSTERS, too_few_clusters
from clusroc.cli import figures
from clusroc.cli.job import Findings, Job
from clusroc.cli.overview import overview
from clusroc.cli.results import Results
from clusroc.data.labels import order_text
from clusroc.data.regression import Subjects
from clusroc.inference.options import Options
from clusroc.reporting.html import Block, Bullets, Command, Section, as_page
from clusroc.results.table import Table
from clusroc.screening.screen import ScreenResult
from clusroc.wording import count

_VUS = (
    "The volume under the ROC surface (VUS) is the chance that the marker ranks three subjects, one from "
    "each class, in the right order. A useless marker scores 1/6 (0.167) and a perfect one 1."
)
_EMPIRICAL = (
    "The empirical VUS counts such triples in the data and needs no model. It pools all covariate values, so "
    "it can differ from the model's where the covariates matter. Otherwise a large gap suggests a poor fit."
)
_THRESHOLDS = (
    "A value up to threshold1 is called {0}, one above threshold2 {2}, and one between them {1}. The true "
    "class fractions tcf1, tcf2 and tcf3 are the shares of {0}, {1} and {2} that are then called rightly. "
    "GYI maximises their sum, CtP minimises their distance from (1, 1, 1), and MV maximises their product."
)
_MODEL = (
    "Each class has its own coefficients and residual SD (sigma_1 to sigma_3). sigma_c is the SD of the "
    "cluster effects, and the ICC the share of the variance that lies between clusters."
)
_RANKING = (
    "The p-value tests a marker against chance. The q-value is the false discovery rate among the markers "
    "with that p-value or a smaller one."
)


def analysis_page(job: Job, results: Results, findings: Findings) -> str:
    study, subjects, shown = results.context.study, results.context.subjects, findings.shown
    accuracy: list[Block] = [_VUS, shown["vus"], shown["empirical_vus_unadjusted"], _EMPIRICAL]
    thresholds: list[Block] = [_THRESHOLDS.format(*subjects.class_labels), shown["thresholds"]]
    if results.thresholds.inference != "none":
        thresholds.append(_threshold_intervals(shown["thresholds"], results))
    if "tcfs" in shown:
        thresholds.append(shown["tcfs"])
    scale = " All are on the Box-Cox scale." if job.args.boxcox else ""
    sections = [
        Section("Data", [overview(subjects, {results.marker: study.marker})]),
        Section("Accuracy", [*accuracy, *figures.accuracy(job, results)]),
        Section("Thresholds", [*thresholds, *figures.thresholds(job, results)]),
        Section("Model", [_MODEL + scale, shown["parameters"], *figures.checks(job, results)]),
    ]
    advice = _jackknife_advice(job, subjects)
    if not study.order_given:
        advice.append(
            f"The order {order_text(subjects.class_labels)} was inferred from the data, which flatters a "
            "weak marker. Check it, and give --order if you knew it beforehand."
        )
    title = f"How well {results.marker} separates the classes of {subjects.class_column}"
    return _page(job, title, subjects, advice, sections, findings)


def screen_page(job: Job, subjects: Subjects, result: ScreenResult, findings: Findings) -> str:
    tests = [] if job.args.inference == "none" else [_RANKING]
    sections = [
        Section("Data", [overview(subjects, {})]),
        Section("Ranking", [_VUS, *tests, findings.shown["markers"], *figures.ranking(result)]),
    ]
    title = f"How well each marker separates the classes of {subjects.class_column}"
    return _page(job, title, subjects, _jackknife_advice(job, subjects), sections, findings)


def _page(
    job: Job, title: str, subjects: Subjects, advice: list[Block], body: list[Section], findings: Findings
) -> str:
    subtitle = (
        f"{job.file_name}: {count(len(subjects.classes), 'row')} in {len(subjects.cluster_labels):,} "
        f"clusters ({subjects.cluster_column})." + ("" if job.warnings else " There were no warnings.")
    )
    sections = [
        Section("Warnings", [Bullets(job.warnings)] if job.warnings else [], alert=True),
        Section("Advice", advice, alert=True),
        *body,
        Section("Methods", [findings.methods, Bullets(findings.references)]),
        Section("Versions and seed", _record(job, findings)),
    ]
    return as_page(title, subtitle, sections)


def _jackknife_advice(job: Job, subjects: Subjects) -> list[Block]:
    effective = subjects.effective_clusters
    # Without one of two clusters there is nothing to refit.
    if len(subjects.cluster_labels) == 2 or not too_few_clusters(
        subjects, Options.checked(job.args.inference)
    ):
        return []
    return [
        f"The study has about {effective:.0f} effective clusters. With fewer than about {FEW_CLUSTERS}, the "
        "intervals in this report tend to be too narrow. Before you publish them, run the analysis again "
        "with --inference jackknife, which leaves out one cluster at a time:",
        Command(job.command(inference="jackknife")),
    ]


def _threshold_intervals(shown: Table, results: Results) -> Table:
    keys, limits = shown.frame[list(shown.exact)].copy(), results.thresholds.conf_int()
    texts = replace(shown, frame=limits, exact=()).cells(None)
    for number, (low, high) in enumerate((texts[:2], texts[2:]), 1):
        keys[f"ci_threshold{number}"] = [
            "" if "NaN" in ends else " to ".join(ends) for ends in zip(low[1:], high[1:], strict=True)
        ]
    title = f"{100 * results.thresholds.level:g}% confidence intervals of the thresholds"
    return Table(title, keys, exact=shown.exact, right=tuple(keys.columns[-2:]))


def _record(job: Job, findings: Findings) -> list[Block]:
    record = job.record(findings.used_seed)
    unused = (
        "not needed, as no bootstrap was run"
        if record["seed"] is None
        else f"{job.seed} (no bootstrap was run)"
    )
    facts = [
        f"Seed: {job.seed if findings.used_seed else unused}",
        "Versions: " + ", ".join(f"{name} {number}" for name, number in record["versions"].items()),
        f"Data: {job.file_name}" + (f", SHA-256 {digest}" if (digest := record["file"]["sha256"]) else ""),
    ]
    return [Bullets(facts), "This command repeats the analysis:", Command(record["command"])]
