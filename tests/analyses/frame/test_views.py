"""The parties see the same, whichever rows have gaps and however many."""

import numpy as np
import pytest

from aby3async._analyses.cox.analysis import CoxAnalysis
from aby3async._analyses.glm.analysis import GlmAnalysis
from aby3async._analyses.scan.analysis import ScanAnalysis
from aby3async._analyses.solvers.monitor import STOP
from aby3async._protocols import shuffle
from tests.analyses.cox.views import SAMPLES, TIED, views
from tests.protocols.distributions import are_alike_and_uniform

NONE, MANY = np.zeros(SAMPLES, int), np.arange(SAMPLES) // 6 * 2
ANALYSES = [
    GlmAnalysis(cv=2),
    CoxAnalysis(strata="ward"),
    ScanAnalysis(),
    pytest.param(GlmAnalysis(l1=0.1, class_weight="balanced"), marks=pytest.mark.slow),
]


@pytest.fixture(scope="module", params=ANALYSES, ids=lambda analysis: analysis.name)
def both(request):
    return [views(TIED, gaps=gaps, analysis=request.param) for gaps in (NONE, MANY)]


def test_rounds_and_the_sizes_of_messages_are_the_same(both):
    for views_of_party in zip(*both, strict=True):
        first, second = (view.sizes() for view in views_of_party)
        assert first == second and len(first) > 100


def test_the_parties_open_only_the_stop_bit_and_uniform_permutations(both):
    for view in (*both[0], *both[1]):
        orders = [words for words in view.opened if words.size > 1]
        assert len(view.opened) - len(orders) == view.declared.count(STOP) == len(view.declared)
        assert all(np.ptp(np.bincount(words.astype(int))) == 0 for words in orders)
        assert "samples" in view.results


def received_words(view):
    """In 100 rows. The first rounds, in which the test shares its data, also carry shapes."""
    words = [x.ravel() for arrays in view.rounds[3:] for x in arrays if x.dtype == np.uint64]
    joined = np.concatenate(words)
    return joined[: len(joined) // 100 * 100].reshape(100, -1)


def test_the_words_that_arrive_are_alike_and_uniform(both):
    for views_of_party in zip(*both, strict=True):
        taking_turns = np.stack([received_words(view) for view in views_of_party], axis=1)
        assert are_alike_and_uniform(taking_turns.reshape(200, -1))


def test_without_the_shuffle_the_order_of_the_folds_would_show_the_gaps(monkeypatch):
    monkeypatch.setattr(shuffle, "_permutation", lambda _, rows, columns: np.arange(rows * columns))
    first, second = (views(TIED, gaps=gaps, analysis=GlmAnalysis(cv=2))[0].opened[0] for gaps in (NONE, MANY))
    assert first.size == SAMPLES and (first != second).any()
