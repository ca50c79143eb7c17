"""The report, its methods paragraph and the demo."""

import base64
import json
import re
import shlex
from html.parser import HTMLParser
from pathlib import Path

import docx
import openpyxl
import pytest

import clusroc
from tests.studies import REAL_STUDIES
from tests.support import real_study_path


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text

    @property
    def pictures(self):
        return [
            base64.b64decode(link.partition(",")[2]) for link in self.links if link.startswith("data:image")
        ]


def test_the_demo(command, patients):
    outcome = command("demo")
    assert outcome.status == 0
    assert "simulated" in outcome.out
    assert "--inference jackknife" in outcome.out
    results, page = (
        json.loads(Path("clusroc-demo/results.json").read_text("utf-8")),
        Page("clusroc-demo/report.html"),
    )
    assert results["settings"]["inference"] == "jackknife"
    assert Path("clusroc-demo/results.csv").read_text().startswith("table,")
    assert [b"<svg" in picture for picture in page.pictures] == [True] * 7
    assert results["fit"]["choice"].startswith("The mixed model was chosen")
    assert len(docx.Document("clusroc-demo/report.docx").inline_shapes) == 7
    assert all(link.startswith(("data:", "#")) for link in page.links)
    medians = patients.groupby("stage")["tau"].median()
    for expected in (
        *results["methods"].partition(" Analyses used")[0].split("\n\n"),
        f"{results['tables']['vus'][0]['vus']:.2f} (",
        f"{medians['late']:.2f} (",
        "Counted, with no model",
        "doi:10.1177/09622802221089029",
        f"clusroc {clusroc.__version__}, Python",
        "passed its check",
    ):
        assert expected in page.text
    assert "Keep in mind" not in page.text


def test_the_demo_spares_a_study_that_was_edited(command):
    Path("mine").mkdir()
    Path("mine/simulated_study.csv").write_text("my own rows")
    assert "would overwrite it" in command("demo --out mine").error
    assert Path("mine/simulated_study.csv").read_text() == "my own rows"
    assert "Cannot use the folder" in command("demo --out study.csv").error


def test_text_from_the_data_stays_text_and_the_advice_can_be_run(analyze, command, patients):
    odd = patients.replace({"early": "<script>x</script>", "late": r"$\bad{$ {0}"})
    odd = odd.rename(columns={"tau": "<u>tau</u>"})
    odd.loc[0, "age"] = None
    analyze("--formula '`<u>tau</u>` ~ age' --at age=70,900 --report out.html --seed 5", odd)
    page = Page("out.html")
    assert not page.tags & {"script", "u"}
    for expected in ("<script>x</script>", r"$\bad{$ {0}", "Dropped 1 row", "was inferred", "Seed: 5"):
        assert expected in page.text
    assert not re.search(r"inference='|to_frame|order=", page.text)
    advised = shlex.split(re.search(r"clusroc (analyze .*? --inference jackknife)", page.text)[1])
    del advised[advised.index("--report") : advised.index("--report") + 2]
    assert command(shlex.join(advised)).json["settings"]["inference"] == "jackknife"


def test_the_report_of_a_screen(screen):
    outcome = screen("--markers tau,nfl --report out.html --inference bootstrap --resamples 10")
    page = Page("out.html")
    assert len(page.pictures) == 1
    assert f"Seed: {outcome.json['seed']}" in page.text
    assert "Benjamini-Hochberg" in page.text
    assert "--inference jackknife" in page.text


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        (
            "",
            ["540 observations from 16 clusters", "inferred", "sandwich", "normal distribution", "(GYI)"],
            ["Box-Cox", "bootstrap", "cluster jackknife", "CtP", "excluding", "weights"],
        ),
        (
            "--boxcox --resamples 12 --seed 4",
            ["between -2 and 2", "sandwich", "instead came from a cluster bootstrap (12 resamples, seed 4)"],
            ["cluster jackknife", "unusable"],
        ),
        (
            "--boxcox --lambda-range 0,0 --inference jackknife --level 90% --order healthy,early,late",
            ["λ fixed at 0", "90% confidence intervals use the t distribution with 15 degrees", "specified"],
            ["re-estimated", "sandwich", "bootstrap", "choice of order"],
        ),
        (
            "--inference none --weights 1,2,4 --floor late=0.9 --thresholds 2,4 --at age=60,70",
            [
                "not computed",
                "1 : 2 : 4",
                "at least 0.9 in class late",
                "2 and 4",
                "age = 60 and 70; sex = F",
            ],
            ["interval", "tested"],
        ),
        ("--formula tau~1", ["own intercept and residual variance"], ["coefficients for"]),
    ],
)
def test_the_methods_say_what_was_run_and_no_more(analyze, options, said, unsaid):
    methods = analyze(options).json["methods"]
    assert [phrase for phrase in said if phrase not in methods] == []
    assert [phrase for phrase in unsaid if phrase in methods] == []


def test_the_methods_own_up_to_lost_refits(analyze, patients):
    one_clinic_has_late = patients[(patients["stage"] != "late") | (patients["clinic"] == "C01")]
    methods = analyze("--inference jackknife", one_clinic_has_late).json["methods"]
    assert "rests on at least 15" in methods
    assert "14 degrees of freedom" in methods
    assert "TCFs get fewer degrees of freedom" in methods
    two_clinics = analyze("--inference jackknife", patients[patients["clinic"] < "C03"]).json["methods"]
    assert "standard errors could not be computed" in two_clinics


def test_every_format_and_the_figures_in_one_run(analyze):
    reports = " ".join(f"--report out.{suffix}" for suffix in ("DOCX", "xlsx", "pdf"))
    outcome = analyze(f"--formula 'log(tau) ~ 1' --inference none {reports} --figures figures")
    assert outcome.status == 0
    assert docx.Document("out.DOCX").tables
    assert "Table 1 Data" in openpyxl.load_workbook("out.xlsx")
    assert Path("out.pdf").read_text("utf-8").startswith("<!DOCTYPE html>")
    assert outcome.err.count("gets HTML") == outcome.err.count("'out.pdf' gets HTML") == 1
    assert sorted(path.suffix for path in Path("figures").glob("figure?-*")) == [".pdf"] * 5 + [".svg"] * 5
    assert "is a file" in analyze("--figures study.csv").error


def test_readers_get_the_small_sample_interval_and_the_released_key_keeps_its_own(analyze, patients):
    outcome = analyze("--formula 'log(tau) ~ 1' --details")
    found = {}
    for key, is_small in (("empirical_vus_unadjusted", False), ("empirical_vus_small_sample", True)):
        found[is_small] = clusroc.empirical.vus(
            patients["stage"],
            patients["tau"],
            clusters=patients["clinic"],
            order=["healthy", "early", "late"],
            small_sample=is_small,
        ).se
        assert outcome.table(key)["se"].item() == pytest.approx(found[is_small], rel=1e-9)
    printed = re.search(r"(?s)Empirical VUS.*?ci_high\s+\S+\s+(\S+)", outcome.out)[1]
    assert printed == f"{found[True]:.4f}" != f"{found[False]:.4f}"


def opening(command, name, options):
    outcome = command(f"analyze {shlex.quote(str(real_study_path(name)))} {options} --report out.docx")
    assert outcome.status == 0, outcome.err
    texts = [paragraph.text for paragraph in docx.Document("out.docx").paragraphs]
    return " ".join(texts[texts.index("Summary") + 1 : texts.index("Data")])


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        (
            "psa.csv",
            "--rename marker1=PSA --formula 'log(PSA) ~ age' --classes status --order control=0,cancer=1 "
            "--clusters id",
            r"\(AUC\) is {:.2f} .* At age 61, 65 and 69, .* cut-off of PSA there is \S+ 2\.\d\d and",
        ),
        (
            "paquid.csv",
            "--formula 'MMSE ~ age' --rename HIER=dependency --classes dependency --direction lower "
            "--order none=0,mild=1,moderate=2,severe=3 --clusters ID",
            r"Lower values .* \(HUM\) is {:.2f} .* cut-offs of MMSE there are 2\d, 2\d and 2\d for “mild”",
        ),
        (
            "heart_valve.csv",
            "--formula 'log(lvmi) ~ 1' --classes lv --order good=1,moderate=2,poor=3 --clusters num "
            "--model auto",
            r"\(VUS\) is {:.2f} .* not show that the marker is better than chance.* "
            r"tell “good” from “moderate”.* coincide .* unstable",
        ),
    ],
    ids=["psa", "paquid", "heart_valve"],
)
def test_a_real_study_becomes_a_word_report_with_one_command(command, name, options, said):
    assert re.search(said.format(REAL_STUDIES[name]["counted_hum"]), opening(command, name, options))
