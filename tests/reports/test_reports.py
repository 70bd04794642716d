import csv
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import awkward_curves, in_process, write_curves
from scipy import stats

import fdepth_dask as fd

pytestmark = pytest.mark.filterwarnings("ignore:Percentile")

HOSTILE = ['<b>&"x"', "a_b%", "=1+1", r"$\bad{$", "[red]|*"]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def runs(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    labels = HOSTILE * 8
    ids = [f"{label}{index}" for index, label in enumerate(labels)]
    data = {"path": write_curves(folder / "c.csv", awkward_curves("walks", 40, 6, 0), labels, ids=ids)}
    jobs = {
        "study": {
            "split": {"scheme": "holdout", "train": 6, "replications": 4},
            "depths": ["kfsd"],
            "methods": ["wmd", "ddg", "knn"],
        },
        "classify": {"train": data, "depths": ["mbd"], "methods": ["wmd", "ddg"]},
        "depth": {"depths": ["mbd", "fsd"], "by_class": True, "outliers": {"factor": 0}},
        "pairwise": {},
    }
    return {
        kind: fd.submit({"kind": kind, "data": data} | job, client, out=folder / "runs", quiet=True)
        for kind, job in jobs.items()
    }


@pytest.mark.parametrize(
    ("kind", "figures"),
    [
        ("study", {"differences", "percentiles", "confusion", "curves", "misclassified", "dd"}),
        ("classify", {"predicted", "confusion", "curves", "dd"}),
        ("depth", {"curves", "distribution", "outliers", "why", "why-more"}),
        ("pairwise", {"matrix"}),
    ],
)
def test_pages_are_self_contained_and_text_stays_text(runs, kind, figures):
    page = Page(runs[kind].report.read_text())
    assert {path.stem for path in (runs[kind].path / "figures").iterdir()} == figures
    assert page.tags.count("svg") == len(figures)
    assert all(link.startswith("data:") for link in page.links)
    assert (page.tags.count("script"), page.tags.count("b")) == (1, 0)
    assert not {"b", "script"} & {*Page(runs[kind]._repr_html_()).tags}
    assert f"numpy {np.__version__}" in page.text
    drawings = [ElementTree.parse(path).getroot() for path in (runs[kind].path / "figures").iterdir()]
    names = {title.text.split("\n")[0] for drawing in drawings for title in drawing.findall(".//{*}title")}
    assert kind == "pairwise" or {f"{label}{index}" for index, label in enumerate(HOSTILE)} <= names


def test_exports_and_the_terminal_keep_text(runs):
    done = runs["classify"]
    assert all(
        f"as {label}" in text
        for label in HOSTILE
        for text in (Page(done.report.read_text()).text, repr(done))
    )
    latex = (done.path / "tables" / "predictions.tex").read_text()
    assert r"as \textless{}b\textgreater{}\&\texttt{\char34}x\texttt{\char34}" in latex
    assert r"as a\_b\%" in latex
    assert r"as \$\textbackslash{}bad\{\$" in latex
    markdown = (done.path / "tables" / "predictions.md").read_text()
    assert r"as &lt;b>&amp;" in markdown
    assert r"as \[red\]\|\*" in markdown


def test_formulas_stay_text_in_csv_and_unchanged_elsewhere(runs):
    done = runs["depth"]
    with (done.path / "depths.csv").open(newline="") as file:
        assert list(csv.reader(file))[3][:2] == ["'=1+12", "'=1+1"]
    assert done.results["label"].values.tolist() == done.depths["label"].tolist() == HOSTILE * 8


def test_standard_errors_and_paired_differences(runs):
    done = runs["study"]
    errors = done.results["error"].sel(classifier=["wmd+kfsd", "ddg+kfsd", "knn"]).to_pandas()
    best, worst = errors.loc[errors.mean(axis=1).idxmin()], errors.loc[errors.mean(axis=1).idxmax()]
    assert (
        f"**{best.mean():.2f}** ({stats.sem(best):.2f})" in (done.path / "tables" / "errors.md").read_text()
    )
    # Nadeau and Bengio's variance, for four splits that each train on 30 curves and test 10.
    spread = np.sqrt((1 / 4 + 10 / 30) * (worst - best).var())
    low, high = stats.t.interval(0.95, 3, (worst - best).mean(), spread)
    differences = (done.path / "tables" / "differences.md").read_text()
    assert f"{low:+.2f} to {high:+.2f}" in differences


@pytest.mark.slow
def test_reports_are_rebuilt_from_the_run_alone(runs, tmp_path):
    for kind in ("study", "pairwise"):
        shutil.copytree(
            runs[kind].path,
            tmp_path / kind,
            ignore=shutil.ignore_patterns("report.html", "curves", "figures"),
        )
    assert in_process("report", tmp_path, "--figures", "pdf").exit_code == 0
    assert (tmp_path / "study" / "report.html").read_text() == runs["study"].report.read_text()
    assert (tmp_path / "pairwise" / "figures" / "matrix.pdf").read_bytes().startswith(b"%PDF")
    assert Page((tmp_path / "report.html").read_text()).tags.count("section") == 2
    (tmp_path / "study" / "preview.npz").write_bytes(b"PK")
    assert re.search("preview.npz: is missing or damaged", in_process("report", tmp_path / "study").stderr)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles(runs, tmp_path):
    tables = "".join(
        path.read_text() for done in runs.values() for path in (done.path / "tables").glob("*.tex")
    )
    (tmp_path / "all.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}")
    result = subprocess.run(
        ["pdflatex", "-halt-on-error", "all.tex"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (result.returncode, "Float too large" in result.stdout) == (0, False), result.stdout


@pytest.mark.slow
def test_a_page_stays_small_whatever_the_curves(run):
    random = np.random.default_rng(0)
    curves = fd.Curves(
        random.standard_t(1.5, size=(3000, 1, 3)) * random.normal(size=(3000, 400, 3)),
        labels=np.arange(3000) % 4,
    )
    job = {
        "kind": "depth",
        "data": curves,
        "by_class": True,
        "depths": ["mbd", "fmd", "mei"],
        "outliers": "msplot",
    }
    assert run(job | {"regions": [0.5, 0.9], "quantiles": 0.5}).report.stat().st_size < 2e6


def test_notes_stay_text(run):
    curves = awkward_curves("walks", 8, 4, 0)
    train, data = (fd.Curves(curves, labels=labels * 4) for labels in (["a", "b"], ["a", HOSTILE[0]]))
    page = Page(run({"kind": "classify", "train": train, "data": data, "methods": "knn"}).report.read_text())
    assert (f"classes that train lacks ({HOSTILE[0]}" in page.text, "b" in page.tags) == (True, False)
