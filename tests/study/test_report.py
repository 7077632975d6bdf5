import json
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from aby3async._analyses.descent.plot import coefficient_plot
from aby3async._data.model_file import Model
from tests.study.support import random_cohort, write_cohort

HOSTILE = ["<script>alert(1)</script>", '"><img src=x onerror=alert(1)>', "</svg></style>&amp;"]
QUICK = "--iterations", 10, "--report", "report.html"


class Page(HTMLParser):
    def __init__(self, source=None):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(source or Path("report.html").read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.text += text

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]

    def bars(self):
        """From -1 to 1."""
        edges = [(float(bar["x"][:-1]), float(bar["width"][:-1])) for bar in self.all("rect")]
        return [width / 50 if left == 50 else -width / 50 for left, width in edges]


def test_a_simulated_run_says_so_and_shows_its_results(command):
    result = json.loads(command("run-lr", *QUICK, "--cv", 3, "--l2", 0.25, "--json", "--out", "m")[1])
    page, model = Page(), Model.load("m")
    figures = [
        f"Balanced accuracy{result['balanced_accuracy']:.3f}",
        f"Sensitivity{result['sensitivity']:.3f}",
        f"Specificity{result['specificity']:.3f}",
        f"Rounds{result['rounds']}",
    ]
    for words in ("data are simulated", "L2 penalty0.25", "own units", "in the clear", *figures):
        assert words in page.text
    assert all(what.lower() in page.text.lower() for shown in result["revealed"].values() for what in shown)
    largest = np.array(sorted(model.coef, key=abs, reverse=True)[:16])
    assert page.bars() == pytest.approx(largest / abs(largest[0]), abs=1e-3)


def test_names_stay_text_and_nothing_is_fetched(run_lr, tmp_path):
    cohort = random_cohort([*HOSTILE, "\u202eright to left", '" onclick="' + "x" * 500])
    path = write_cohort(tmp_path / "<b>site.csv", cohort._replace(y=np.where(cohort.y, "<i>ill", "<u>well")))
    assert run_lr(path, "--positive", "<i>ill", *QUICK)[0] == 0
    page = Page()
    for name in (*HOSTILE, "\\u202eright to left", "<i>ill", "<u>well", "<b>site.csv"):
        assert name in page.text
    assert not {tag for tag, _ in page.tags} & {"script", "img", "link", "b", "i", "u"}
    assert not [key for _, keys in page.tags for key in keys if key.startswith(("on", "src", "href"))]
    for absent in ("simulated", "patient1", str(tmp_path), "url(", "@import", "x" * 100):
        assert absent not in page.text


def test_both_of_two_models_are_plotted(run_lr):
    path = write_cohort("genes.csv", random_cohort(["CLN8", "IL18", "GAS2", "ESR1"]))
    assert run_lr(path, "--two-model", *QUICK, "--out", "m")[0] == 0
    page = Page()
    assert (len(page.all("figure")), len(page.bars())) == (2, 3 + 1)
    assert f"is below {Model.load('m').second.gate_threshold:.4g}" in page.text


def test_a_secret_model_of_a_shared_dataset_has_no_plot(command, run_lr, party_flags):
    path = write_cohort("site.csv", random_cohort("ABC"))
    assert command("share", path, "--dataset", "reported", *party_flags)[0] == 0
    assert run_lr("--dataset", "reported", "--keep-secret", "unplotted", *QUICK)[0] == 0
    page = Page()
    assert not page.all("svg") and "in the clear" not in page.text
    for words in ("under the name unplotted", "you: 60 samples", "Not openedThe scale of the model"):
        assert words in page.text


def test_a_model_of_zeros_can_be_plotted():
    model = Model(["constant"], [0], 0, ("no", "yes"))
    assert Page(coefficient_plot(model, model.classes).source).bars() == [0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--report", "absent/report.html"], "cannot write --report"),
        (["a.csv", "--report", "a.csv"], "would overwrite"),
        (["--report", "same", "--out", "./same"], "a file of its own"),
    ],
)
def test_a_bad_path_is_refused_before_training(command, arguments, words):
    status, _, errors = command("run-lr", *arguments)
    assert status == 2 and words in errors and "simulated" not in errors
