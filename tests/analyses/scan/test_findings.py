"""What the analyst's machine makes of the opened rows, and what is refused from shapes."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from aby3async import InputError
from aby3async._analyses.contract import Floors
from aby3async._analyses.scan.analysis import ScanAnalysis
from aby3async._analyses.scan.findings import ScanFindings
from tests.analyses.scan.support import plan


def rows(count, spread=1.0):
    rng = np.random.default_rng(count)
    z = spread * rng.normal(size=count) + 6 * (np.arange(count) % 100 == 1)
    filled = np.arange(count) % 10 > 0
    return {"z": z * filled, "se": rng.uniform(0.1, 1, count) * filled}


def strongest(opened, count):
    places = np.argsort(-np.abs(opened["z"]), kind="stable")[:count]
    chosen = {name: values[places] for name, values in opened.items()}
    return chosen | {"feature": (places + 1) * (chosen["se"] > 0)}


def page(findings):
    return "".join(part.source for parts in findings.sections().values() for part in parts)


def test_the_table_has_every_feature_in_order():
    opened = rows(500)
    findings = ScanFindings(plan(50, 500), opened)
    header, *table = findings.table()
    assert header == ("feature", "z", "p", "q", "coef", "se", "reliable") and table[10] == (
        "g10",
        *[None] * 6,
    )
    z, p, q, coef, se = np.array([row[1:6] for row in table if row[1] is not None]).T
    assert z.tolist() == opened["z"][opened["se"] > 0].tolist() and np.allclose(coef, z * se)
    assert np.allclose(p, 2 * stats.norm.sf(np.abs(z))) and np.allclose(q, stats.false_discovery_control(p))
    fields = findings.fields()
    assert fields["tested"] == 450 and [term["q"] for term in fields["terms"]] == [row[3] for row in table]
    assert np.isclose(fields["inflation"], np.median(z**2) / stats.chi2.median(1))
    assert set(findings.names()) == {row[0] for row in table if row[3] and row[3] < 0.05} != set()
    assert "optimistic" in " ".join(findings.lines()) and "optimistic" in page(findings)


@pytest.mark.parametrize("top", [20, 470])
def test_the_q_of_a_top_is_never_below_the_true_one(top):
    opened, data = rows(500), plan(50, 500)
    true = {row[0]: row[3] for row in ScanFindings(data, opened).table()}
    findings = ScanFindings(data, strongest(opened, top))
    fields = findings.fields()
    q, true_q = np.array([(term["q"], true[term["name"]]) for term in fields["terms"]]).T
    if top == 20:
        assert (q > true_q).all() and fields["q_is_upper_bound"] and fields["inflation"] is None
        assert "upper bound" in " ".join(findings.lines()) and len(findings.names()) == 20
    else:  # an empty row among them shows that there are no more
        assert q.tolist() == true_q.tolist() and fields["tested"] == 450 and not fields["q_is_upper_bound"]


def test_the_report_stays_small_and_names_stay_text():
    opened, data = rows(100_000, spread=3), plan(50, 100_000)
    opened["z"][1] = 60  # its p is too small for a float
    source = page(ScanFindings(replace(data, features=("g0", "<script>", *data.features[2:])), opened))
    assert len(source) < 400_000 and "<script" not in source and "&lt;script" in source
    assert "Volcano plot" in source and "QQ plot, λ = " in source and ">800<" in source
    for column in range(6):
        assert sorted(map(int, re.findall(rf"--by{column}:(\d+)", source))) == list(range(200))


def test_warnings():
    assert ScanFindings(plan(50, 2000), rows(2000)).warnings() == []
    assert "--site-effects" in ScanFindings(plan(50, 2000), rows(2000, spread=1.3)).warnings()[0]
    nothing = ScanFindings(plan(50, 3), {"z": np.zeros(3), "se": np.zeros(3)})
    assert "3 of 3 rows are empty" in nothing.warnings()[0] and "0 of 3 features" in page(nothing)
    assert nothing.lines() and nothing.fields()["inflation"] is None


@pytest.mark.parametrize("top", [None, 5, 50])
def test_an_owner_is_told_what_a_full_table_can_show(top):
    [concern] = ScanAnalysis(top=top).concerns(plan(50, 50))
    assert "can show whether a known patient took part" in concern
    assert concern.startswith("It opens the full table") == (top != 5)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (plan(50, 0, 1), "no feature to test"),
        (plan(4, 5), "5 to 250,000 samples"),
        (plan(1000, 5, 101), "at most 100 terms"),
        (plan(20, 5, 6), "at least 21 samples.*name fewer --covariates"),
    ],
)
def test_what_the_shapes_rule_out_is_refused_before_any_work(data, message):
    with pytest.raises(InputError, match=message):
        ScanAnalysis().check(data, Floors(samples_per_term=3))


def test_memory_is_that_of_a_block():
    assert ScanAnalysis().memory(plan(100_000, 50_000, 3)) < 600e6


def test_a_doubtful_row_is_marked_and_kept_out_of_q():
    opened = rows(500)
    opened["doubtful"] = 1 * np.isin(np.arange(500), [1, 2])
    findings = ScanFindings(plan(50, 500), opened)
    terms = findings.fields()["terms"]
    assert [(term["reliable"], term["q"] is None) for term in terms[:4]] == [(False, True)] * 3 + [
        (True, False)
    ]
    p, q = np.array([(term["p"], term["q"]) for term in terms if term["reliable"]]).T
    assert np.allclose(q, stats.false_discovery_control(p)) and terms[1]["p"] < 1e-4
    assert set(findings.names()) == {term["name"] for term in terms if (term["q"] or 1) < 0.05} != set()
    assert "1 row would be significant" in findings.warnings()[0] and "unreliable" in page(findings)


def test_rows_of_genotypes_name_their_alleles_and_places():
    data = replace(plan(50, 4), alleles=("A G", "T ", "", "C CT"), loci=("10 500", "2 70", "", "X 9"))
    findings = ScanFindings(data, {"z": np.arange(4.0), "se": np.ones(4), "doubtful": np.zeros(4)})
    assert [row[6:] for row in findings.table()] == [
        ("counted", "other", "chromosome", "position", "reliable"),
        ("A", "G", "10", 500, True),
        ("T", None, "2", 70, True),
        (None, None, None, None, True),
        ("C", "CT", "X", 9, True),
    ]
    assert "g0 (A/G)" in " ".join(findings.lines())
    assert re.search("Manhattan plot.*>2<.*>10<.*>Chromosome<", page(findings))
    assert "Manhattan" not in page(ScanFindings(replace(data, loci=()), rows(4)))
