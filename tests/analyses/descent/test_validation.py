import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import aby3async as aby
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.descent.training import Training, predict, run_training
from aby3async._analyses.descent.two_model import TwoModel
from aby3async._analyses.validation.order import splits
from aby3async._analyses.validation.rates import rates
from tests import reference
from tests.analyses.descent.support import cohort, in_floating_point, open_outcome, share, study

TWO_MODEL = TwoModel(gate_column=5, first_columns=(0, 1, 2, 3, 4), second_columns=(1, 3), gate=0.25)


def scores(x, y, rows, two_model=None, **recipe):
    def of(columns):
        coef, intercept = in_floating_point(x[:, columns], y, rows, **recipe)
        return x[:, columns] @ coef + intercept

    if two_model is None:
        return of(slice(None))
    gate = x[:, two_model.gate_column]
    low = gate < gate[rows].mean() - two_model.gate * gate[rows].std()
    return np.where(low, of(list(two_model.second_columns)), of(list(two_model.first_columns)))


def cross_validated(x, y, folds, **settings):
    """Sensitivity, specificity and AUC, in thousandths."""
    held_out = np.zeros(len(y))
    for train, test in splits(len(y), 0, folds)[1:]:
        held_out[test] = scores(x, y, train, **settings)[test]
    rates = (held_out[y == 1] > 0).mean(), (held_out[y == 0] <= 0).mean()
    return 1000 * np.array([*rates, roc_auc_score(y, held_out)])


@pytest.mark.parametrize("two_model", [None, TWO_MODEL], ids=["one model", "two models"])
async def test_cross_validation_matches_floating_point(form, two_model):
    x, y = cohort()
    x = x * [1, 10, 0.1, 1, 0, 3] + 8
    x[7, 4] = 500  # constant, but for one sample: one fold must find it constant
    opened = await study(x, y, folds=4, two_model=two_model, iterations=25)
    *rates, auc = cross_validated(x, y, 4, two_model=two_model, iterations=25)
    np.testing.assert_allclose(opened.rates, rates, atol=0.5)
    assert opened.auc == pytest.approx(auc, abs=1)


async def test_the_auc_tells_apart_the_tiny_scores_of_a_strong_penalty():
    x, y = cohort(90, 1)
    recipe = {"l2": 1000, "batch_size": 90, "iterations": 10}
    opened = await study(x, y, folds=3, **recipe)
    assert opened.auc == pytest.approx(cross_validated(x, y, 3, **recipe)[-1], abs=3)


async def test_the_last_bits_of_the_threshold_are_not_those_of_the_mean():
    x, y = cohort(97)
    x[:, 5] = np.rint(x[:, 5] * 2e6)
    thresholds = [(await study(x, y, two_model=TWO_MODEL, iterations=1)).threshold for _ in range(3)]
    assert len({threshold % 1 for threshold in thresholds}) == 3


async def test_ten_folds_take_the_rounds_of_one_run():
    x, y = cohort()
    alone, validated = await study(x, y, iterations=20), await study(x, y, iterations=20, folds=10)
    assert validated.rounds <= 1.05 * alone.rounds


async def test_two_secret_models_predict_as_their_opened_form_does():
    x, y = cohort()
    x = x * [1, 1e6, 1, 1e-3, 1, 40] + [0, 0, 1e8, 0, 0, 1000]

    async def program(session):
        rows, labels = await share(session, x, y)
        outcome = await run_training(rows, labels, Training(aby.Recipe(iterations=25), two_model=TWO_MODEL))
        return await open_outcome(session, outcome), await predict(
            outcome.model, TWO_MODEL, rows.columns(np.arange(6))
        ).reveal()

    opened, predictions = (await aby.run_local(program))[0]
    assert opened.threshold == pytest.approx(x[:, 5].mean() - 0.25 * x[:, 5].std(), abs=1e-3)
    first, second = x[:, :5] @ opened.coef, x[:, [1, 3]] @ opened.second_coef
    got = np.where(x[:, 5] < opened.threshold, second + opened.second_intercept, first + opened.intercept)
    expected = scores(x, y, splits(len(y), 0, None)[0].train, TWO_MODEL, iterations=25)
    assert reference.relative_error(got, expected) < 1e-3
    assert (predictions == (expected > 0)).all()


@pytest.mark.parametrize(
    ("predictions", "wanted"),
    [([1, 1, 1, 0, 0], [1000, 1000]), ([0, 0, 0, 1, 1], [0, 0]), ([1, 1, 0, 1, 0], [667, 500])],
)
async def test_rates_are_whole_thousandths(predictions, wanted):
    async def program(session):
        bits = await session.input(np.array(predictions, bool), owner=0)
        return await rates(bits, await session.input([1, 1, 1, 0, 0], owner=1), RowWeights(5)).reveal()

    assert (await aby.run_local(program))[0].tolist() == wanted


def test_folds_hold_each_sample_out_once():
    everything, *folds = splits(23, 3, 5)
    assert (
        sorted(everything.train) == sorted(np.concatenate([fold.test for fold in folds])) == list(range(23))
    )
    assert all(sorted([*fold.train, *fold.test]) == list(range(23)) for fold in folds)


@pytest.mark.parametrize("folds", [0, 1, 31, 101])
def test_impossible_folds_are_refused(folds):
    with pytest.raises(aby.InputError, match="2 to 30 folds"):
        Training(folds=folds).check(30, 4)
