import numpy as np
import pytest

import aby3async as aby
from aby3async._analyses.columns.precision import COEFFICIENT_BITS
from aby3async._analyses.contract import Checkpoint
from aby3async._analyses.descent import gram
from aby3async._analyses.descent.training import Training, run_training
from aby3async._analyses.validation.order import Batches, sample_order
from aby3async._ring import panels
from aby3async._tensor.core.io import adopt, shares_of
from aby3async._tensor.ops import blocks
from tests import reference
from tests.analyses.descent.support import cohort, in_floating_point, open_outcome, score_error, share, study

RECIPES = [
    {},
    {"sigmoid": 3, "batch_size": 17, "seed": 9},
    {"batch_size": 1000, "class_weight": "none"},
    {"learning_rate": 0.3, "l2": 0},
    {"learning_rate": 1e-6, "l2": 0.1},
    {"l2": 50, "batch_size": 1},
]


@pytest.mark.parametrize("recipe", RECIPES, ids=str)
async def test_both_forms_follow_the_recipe(form, recipe):
    x, y = cohort()
    opened = await study(x, y, iterations=60, **recipe)
    assert f"{form}_descent" in opened.operations
    assert score_error(x, y, opened, iterations=60, **recipe) < 1e-3


async def test_a_step_takes_five_rounds_or_three(form):
    x, y = cohort()
    short, long = [await study(x, y, iterations=steps) for steps in (20, 130)]
    assert long.rounds - short.rounds == 110 * {"primal": 5, "gram": 3}[form]


@pytest.mark.parametrize("recipe", [{"batch_size": 16}, {"scale": "none", "learning_rate": 0.1}], ids=str)
async def test_pieces_turns_and_panels_give_the_same_model(form, recipe, monkeypatch):
    monkeypatch.setattr(blocks, "PIECE_VALUES", 200)
    monkeypatch.setattr(blocks, "TURN_VALUES", 700)
    monkeypatch.setattr(panels, "_MAX_WIDTH", 16)
    x, y = cohort(40, 60)
    assert score_error(x, y, await study(x, y, iterations=20, **recipe), iterations=20, **recipe) < 1e-3


async def test_settings_must_be_a_recipe():
    async def program(session):
        x, y = [await session.input(value, owner=0) for value in cohort()]
        await aby.train_logistic(x, y, {"iterations": 3})

    with pytest.raises(aby.InputError, match="Recipe"):
        await aby.run_local(program)


async def test_spreads_and_means_of_all_sizes_train_side_by_side():
    z, y = cohort(120, 9)
    spreads = np.array([1e-3, 1e7, 1, 0, 1e-3, 1, 1e-4, 1e8, 0])
    x = z * spreads + [0, 0, 1e9, 7.3, 1e8, -1e6, 0, 5e9, -9.9e9]
    opened = await study(x, y, iterations=30)
    coef, _ = in_floating_point(x, y, iterations=30)
    assert score_error(x, y, opened, iterations=30) < 1e-3
    np.testing.assert_allclose(opened.coef * spreads, coef * spreads, atol=2e-4)
    assert (opened.coef[spreads == 0] == 0).all()


async def test_the_lowest_bits_of_a_coefficient_do_not_show_its_feature_s_spread():
    z, y = cohort(40, 400)
    opened = await study(z * np.repeat([0.01, 1, 1000, 1e6], 100), y, iterations=2)
    odd = np.mod(opened.coef * 2.0**COEFFICIENT_BITS, 2).reshape(4, 100).mean(axis=1)
    assert (np.abs(odd - 0.5) < 0.35).all()  # seven standard deviations


@pytest.mark.parametrize("samples", [2, 5, 64, 65, 3000])
async def test_every_spread_in_range_is_standardised(samples):
    z, y = cohort(samples, 44)
    y[:2] = 0, 1
    x = (z - z.mean(axis=0)) / z.std(axis=0) * np.geomspace(1e-4, 1e8, 44)
    recipe = {"iterations": 2, "batch_size": samples, "learning_rate": 0.1}
    opened = await study(x, y, **recipe)
    coef, _ = in_floating_point(x, y, **recipe)
    np.testing.assert_allclose(opened.coef * x.std(axis=0), coef * x.std(axis=0), atol=1e-4)


@pytest.mark.parametrize("form", ["primal"], indirect=True)
async def test_a_strong_penalty_on_a_large_batch_does_not_overflow(form):
    y = np.arange(8000) % 2
    x = 50.0 * y[:, None] - 25
    recipe = {"l2": 1000, "batch_size": len(x), "iterations": 2, "sigmoid": 3, "scale": "none"}
    assert score_error(x, y, await study(x, y, **recipe), **recipe) < 1e-2


async def test_a_strong_penalty_leaves_the_coefficients_of_vast_spreads_their_precision():
    z, y = cohort(100, 3)
    recipe = {"l2": 100, "batch_size": 100, "iterations": 10}
    opened = await study(z * 1e9, y, **recipe)
    np.testing.assert_allclose(opened.coef, in_floating_point(z * 1e9, y, **recipe)[0], rtol=0.01)


async def test_unscaled_values_follow_the_recipe():
    x, y = cohort()
    x = x * [1, 2, 0.5, 300, 1, 0] + 1
    recipe = {"scale": "none", "learning_rate": 1e-5, "iterations": 40}
    assert score_error(x, y, await study(x, y, **recipe), **recipe) < 1e-3


async def test_a_resumed_run_matches_an_uninterrupted_one(form, monkeypatch):
    x, y = cohort()
    settings, saved = Training(aby.Recipe(iterations=120), folds=4), {}

    async def first(session):
        async def save(step, checkpoint):
            if step == 50:
                tensors = checkpoint().tensors
                saved[session.id] = {name: (await shares_of(t), t._encoding) for name, t in tensors.items()}

        return await open_outcome(
            session, await run_training(*await share(session, x, y), settings, on_progress=save)
        )

    async def second(session):
        tensors = {name: adopt(session._engine, *stored) for name, stored in saved[session.id].items()}
        outcome = await run_training(*await share(session, x, y), settings, resume=Checkpoint(50, tensors))
        return await open_outcome(session, outcome)

    whole, *_ = await aby.run_local(first)
    monkeypatch.setattr(gram, "suits", lambda *_: form != "gram")  # the checkpoint decides, not today's costs
    resumed, *_ = await aby.run_local(second)
    assert resumed.operations[f"{form}_descent"].rounds < whole.operations[f"{form}_descent"].rounds
    assert reference.relative_error(resumed.coef, whole.coef) < 1e-3
    assert resumed.auc == pytest.approx(whole.auc, abs=1)


async def test_the_public_trainer_scores_and_opens_its_model():
    x, y = cohort()
    x = x * [1e5, 1, 1, 0.01, 1, 1] + [0, 0, 1e7, 0, 0, 0]

    async def program(session):
        left, right = await session.input(x[:, :2], owner=0), await session.input(x[:, 2:], owner=1)
        rows = aby.concatenate([left, right], axis=1)
        model = await aby.train_logistic(
            rows, await session.input(y == 1, owner=2), aby.Recipe(iterations=30)
        )
        outputs = [model.decision_function(rows), model.predict_proba(rows), model.predict(rows), model.coef]
        return [await output.reveal() for output in outputs], await model.reveal(to=1)

    (_, hidden), ((scores, probabilities, predictions, coarse), opened), _ = await aby.run_local(program)
    coef, intercept = in_floating_point(x, y, iterations=30)
    assert hidden is None
    assert reference.relative_error(x @ opened.coef + opened.intercept, x @ coef + intercept) < 1e-3
    np.testing.assert_allclose(scores, x @ opened.coef + opened.intercept, atol=1e-4)
    np.testing.assert_allclose(probabilities, reference.sigmoid(scores), atol=1e-5)
    np.testing.assert_allclose(coarse, opened.coef, atol=2**-20)
    assert (predictions == (x @ coef + intercept > 0)).all()


@pytest.mark.parametrize(
    ("samples", "features", "settings", "wanted"),
    [
        (225, 12_634, {"iterations": 560}, True),
        (150, 76, {}, True),
        (2250, 12_634, {"iterations": 560}, False),
        (100_000, 20, {}, False),
        (225, 12_634, {"scale": "none"}, False),
        (150, 76, {"iterations": 100_000}, False),
    ],
)
def test_the_form_is_chosen_from_public_shapes(samples, features, settings, wanted):
    assert gram.suits(samples, features, aby.Recipe(**settings)) == wanted


def test_the_public_order_never_changes():
    # Checkpoints of earlier releases depend on it.
    assert sample_order(8, 0).tolist() == [7, 2, 5, 6, 3, 1, 4, 0]
    assert sample_order(8, 1).tolist() != sample_order(8, 0).tolist()


@pytest.mark.parametrize(("rows", "size"), [(10, 4), (10, 5), (10, 10), (7, 3), (7, 1)])
def test_batches_go_round_the_rows(rows, size):
    batches = Batches(rows, size)
    taken = np.concatenate([batches.padding()[batches.at(step)] for step in range(2 * rows)])
    assert taken.tolist() == (np.arange(2 * rows * size) % rows).tolist()
