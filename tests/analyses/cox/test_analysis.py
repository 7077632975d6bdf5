"""What `run-cox` shows the parties, refuses and says."""

from dataclasses import replace

import numpy as np
import pytest

import aby3async as aby
from aby3async._analyses.contract import Floors
from aby3async._analyses.cox.analysis import CoxAnalysis
from aby3async._analyses.solvers.monitor import STOP
from aby3async._data.options import DataOptions
from aby3async._data.terms import Covariate, Design
from aby3async._protocols import shuffle
from aby3async._tensor.ops import pairs, ranking
from tests.analyses.cox.views import DISTINCT, PLAN, TIED, views


@pytest.fixture(scope="module")
def both():
    return views(DISTINCT, cv=2), views(TIED, cv=2)


def orderliness(view):
    """In standard deviations, how far the opened permutations are from having a uniform one's ascents."""
    orders = [words.astype(int) for words in view.opened if words.size > 1]
    excess = sum((np.diff(order) > 0).sum() - (order.size - 1) / 2 for order in orders)
    return abs(excess) / np.sqrt(sum(order.size + 1 for order in orders) / 12)


def test_rounds_and_messages_do_not_depend_on_times_ties_or_events(both):
    for views_of_party in zip(*both, strict=True):
        first, second = (view.sizes() for view in views_of_party)
        assert first == second and len(first) > 300


def test_the_parties_open_only_the_declared_bit_and_uniform_permutations(both):
    openings = CoxAnalysis(strata="ward", cv=2).disclosure(PLAN).openings
    for view in (*both[0], *both[1]):
        for audience, names in (("parties", view.declared), ("client", view.results)):
            assert set(names) == {name for each in openings if each.to == audience for name in each.tensors}
        assert sum(words.size == 1 for words in view.opened) == view.declared.count(STOP)
        assert all(sorted(words) == list(range(words.size)) for words in view.opened if words.size > 1)
        assert orderliness(view) < 6


@pytest.fixture(params=["short", "long"])
def any_length(request, monkeypatch):
    """Takes the twelve patients through the protocols of a long table too."""
    if request.param == "long":
        monkeypatch.setattr(ranking, "_pairs_are_cheaper", lambda *_: False)
        monkeypatch.setattr(pairs, "_comparing_is_cheaper", lambda *_: False)


def test_words_outside_the_range_still_open_only_permutations(any_length):
    added = np.zeros((2, 12), np.int64)
    added[0, 1:4], added[1, 0] = 2**62, -(2**63)
    view = views(TIED, added)[0]
    assert view.sizes() == views(DISTINCT)[0].sizes()
    assert all(sorted(words) == list(range(words.size)) for words in view.opened if words.size > 1)


def test_without_the_shuffle_the_order_would_show(monkeypatch):
    monkeypatch.setattr(shuffle, "_permutation", lambda _, rows, columns: np.arange(rows * columns))
    assert orderliness(views(TIED)[0]) > 6


SITES = Design((Covariate("site", ("north", "south"), "north"),), site_effects=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "needs two sites or more"),
        ({"owners": {"north": 9, "south": 9}, "design": SITES}, "leave out --site-effects"),
    ],
)
def test_strata_by_site_are_checked(changes, message):
    with pytest.raises(aby.InputError, match=message):
        CoxAnalysis(strata="site").check(replace(PLAN, **changes), Floors())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "with --time and --event"),
        ({"time": "t", "event": "e", "label": "e"}, "leave out --label"),
        ({"time": "t", "event": "e", "covariates": ("age,ward",)}, "'ward' gives the strata"),
    ],
)
def test_options_that_do_not_fit(options, message):
    with pytest.raises(aby.InputError, match=message):
        CoxAnalysis(strata="ward").reading(DataOptions(**options))


def test_the_report_escapes_names_and_says_what_was_done():
    opened = {"coef": np.array([0.5]), "se": np.array([0.1]), "log_likelihood": -12_345, "steps": 4}
    findings = CoxAnalysis(strata="<i>ward", ties="breslow").findings(PLAN, opened | {"concordance": 640})
    page = "".join(part.source for parts in findings.sections().values() for part in parts)
    assert "<b>" not in page and "<i>" not in page and "plot forest" in page
    assert all(
        text in page for text in ("Breslow", "1.65", "0.640", "AIC 26.69", "a baseline hazard for each")
    )
