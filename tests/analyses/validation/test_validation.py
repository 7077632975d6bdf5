import numpy as np
import pytest
from scipy.special import expit
from sklearn.metrics import brier_score_loss, roc_auc_score

import aby3async as aby
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.validation.folds import Folds, inner_folds
from aby3async._analyses.validation.ranking import Ranking, brier, group_sizes
from tests.tensor.support import UNIT, compute

RNG = np.random.default_rng(0)
LABELS = (RNG.random(123) < 0.3).astype(int)
EVERYONE = RowWeights(123)
SCORES = RNG.normal(size=123) + LABELS


@pytest.mark.parametrize(
    "scores",
    [SCORES, -SCORES, 1e-2 * SCORES, np.rint(SCORES), 0 * SCORES, 1e6 * (LABELS - 0.5)],
    ids=["plain", "reversed", "small", "many ties", "all tied", "beyond the range"],
)
def test_the_auc_is_scikit_learns_although_rounding_parts_ties(scores):
    rounded = scores + UNIT * RNG.integers(-2, 3, len(scores))
    steps = compute(lambda z, y: Ranking(z, y, EVERYONE).auc(), rounded, LABELS).value
    assert abs(steps / 1000 - roc_auc_score(LABELS, scores)) < 0.0007


def test_the_brier_score_and_the_groups():
    probabilities = expit(SCORES)
    steps = compute(lambda p, y: brier(p, y, EVERYONE), probabilities, LABELS).value
    assert abs(steps / 1e4 - brier_score_loss(LABELS, probabilities)) < 1.1e-4
    predicted, cases = compute(
        lambda z, p, y: aby.stack(Ranking(z, y, EVERYONE).calibration(p, 0)), SCORES, probabilities, LABELS
    ).value
    groups = np.array_split(np.argsort(SCORES), 10)
    assert cases.tolist() == [LABELS[group].sum() for group in groups]
    assert np.allclose(
        predicted / 1e4, [probabilities[group].mean() for group in groups], atol=1.1e-4, rtol=0
    )


def test_tied_scores_do_not_fall_into_groups_by_class():
    """Stratified folds leave the rows sorted by label."""
    labels = np.repeat([0, 1], 60)
    cases = compute(
        lambda z, y: Ranking(z, y, RowWeights(120)).calibration(z, 60).cases, np.zeros(120), labels
    ).value
    assert abs(cases[0] - 30) < 18  # over six standard deviations


@pytest.mark.parametrize("floor", [0, 3, 25])
def test_no_group_is_small(floor):
    for samples in range(2, 300):
        sizes = group_sizes(samples, floor)
        assert sum(sizes) == (samples if samples >= 2 * max(floor, 10) else 0)
        assert all(size >= max(floor, 10) for size in sizes[sizes > 0])


@pytest.mark.parametrize("cv", [7, "sites"])
def test_folds_and_inner_folds_are_stratified(cv):
    sites, made = [60, 23, 40], []

    def arranged(labels):
        made.append(Folds(labels, EVERYONE, cv, sites, 0, inner=True))
        return made[-1].arrange(aby.stack([labels, np.arange(len(labels))], axis=1))

    labels, rows = compute(arranged, LABELS).value.T
    training = made[0].training
    assert sorted(rows) == list(range(123)) and (labels == LABELS[rows]).all()
    assert training[0].all() and ((~training).sum(axis=0) == 1).all()
    if cv == "sites":
        assert [sorted(rows[~mask]) for mask in training[1:]] == [
            list(part) for part in np.split(range(123), [60, 83])
        ]
    else:
        assert np.ptp(~training[1:] @ labels) <= 1
    held_out = training[..., None] & ~inner_folds(training)
    assert (held_out.sum(axis=2) == training).all()
    assert np.ptp(labels @ held_out, axis=1).max() <= (len(sites) if cv == "sites" else 1)
