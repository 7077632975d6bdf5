"""Standardising, with and without the owners' summaries, against numpy."""

import numpy as np
import pytest

import aby3async as aby
from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._analyses.columns.matrix import RowGroup, TensorMatrix
from aby3async._analyses.columns.precision import DATA_BITS, WEIGHT_BITS
from aby3async._analyses.columns.summaries import summarise
from aby3async._analyses.descent import kernel
from aby3async._analyses.scaling.standardiser import Standardiser
from aby3async._analyses.validation.order import Split, splits
from aby3async._ring.words import encode
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.core.io import share_input
from aby3async._tensor.ops.bounded import inverse_root
from aby3async._tensor.ops.convert import reinterpret
from aby3async._tensor.ops.points import store_points


class OwnersMatrix(TensorMatrix):
    def __init__(self, x, groups):
        super().__init__(x)
        self._groups = groups

    def groups(self, which):
        return [RowGroup(n, None if summary is None else summary[:, which]) for n, summary in self._groups]


async def fit(session, parts, summarised, folds=None):
    groups = []
    for part, wanted in zip(parts, summarised, strict=True):
        summary = await session.input(summarise(encode(part, DATA_BITS)).view(np.int64), owner=0)
        groups.append((len(part), reinterpret(summary, fixed(DATA_BITS)) if wanted else None))
    x = await share_input(engine_of(session), np.concatenate(parts), 0, DATA_BITS)
    faults = Faults(engine_of(session))
    return await Standardiser.fit(OwnersMatrix(x, groups), splits(len(x), 0, folds), faults), faults


def standardised(x, train):
    x = x - x[0]
    return (x - x[train].mean(axis=0)) / np.where(np.ptp(x[train], axis=0), x[train].std(axis=0), np.inf)


@pytest.mark.parametrize("summarised", [(1, 1, 1), (0, 0, 0), (1, 0, 1)], ids=str)
async def test_owners_of_any_means_and_spreads_are_pooled(summarised):
    generator, spreads = np.random.default_rng(0), np.geomspace(1e-3, 1e8, 12)
    parts = []
    for samples, shift in [(40, -1), (1, 0.3), (23, 1)]:
        noise, ones = generator.normal(size=(samples, 12)), np.ones((samples, 1))
        apart = shift * spreads * ones  # constant within an owner
        uneven = noise * spreads * (1 if shift > 0 else 1e-6)
        parts.append(np.hstack([noise * spreads + 1e9, apart, uneven, 7.3 * ones, -9.9e9 * ones]))
    x = np.concatenate(parts)

    async def program(session):
        scaler, faults = await fit(session, parts, summarised, folds=2)
        values = aby.stack([scaler.transform(split, np.arange(len(x))) for split in range(3)])
        return await faults.code().reveal(), await values.reveal()

    (fault, values), *_ = await aby.run_local(program)
    assert fault == 0
    for got, (train, _) in zip(values, splits(len(x), 0, 2), strict=True):
        np.testing.assert_allclose(got, standardised(x, train), atol=1e-4)


@pytest.mark.parametrize(
    ("size", "fault"), [(1e10, Fault.TOO_LARGE), (1e9, 0), (1e-6, Fault.TOO_FINE), (1e-5, 0)]
)
@pytest.mark.parametrize("apart", [False, True], ids=["within owners", "between owners"])
async def test_summaries_show_a_spread_out_of_range(size, fault, apart):
    signs = np.repeat([1.0, -1.0], 30) if apart else np.tile([1.0, -1.0], 30)

    async def program(session):
        _, faults = await fit(session, np.split(size * signs[:, None], 2), (1, 1))
        return await faults.code().reveal()

    assert (await aby.run_local(program))[0] == fault


async def test_a_small_training_set_may_hold_nearly_all_the_variance():
    x = np.random.default_rng(2).normal(size=(4000, 3))
    x[:4] = x[:4] * [1e4, 1e3, 1] + [0, 1e4, 0]

    async def program(session):
        matrix = TensorMatrix(await share_input(engine_of(session), x, 0, DATA_BITS))
        scaler = await Standardiser.fit(
            matrix, [Split(np.arange(4), np.arange(0))], Faults(engine_of(session))
        )
        return await scaler.transform(0, np.arange(4)).reveal()

    np.testing.assert_allclose(
        (await aby.run_local(program))[0], standardised(x, np.arange(4))[:4], atol=2e-4
    )


async def test_held_out_scores_are_right_far_outside_the_training_rows():
    generator = np.random.default_rng(1)
    x, weights = generator.normal(size=(30, 50)), generator.normal(size=50) * np.geomspace(1e-4, 100, 50)
    train, test = splits(30, 0, 3)[1]
    x[test[0]] *= 300

    async def program(session):
        scaler, _ = await fit(session, [x], [True], folds=3)
        secret = await share_input(engine_of(session), weights, 0, WEIGHT_BITS)
        return await scaler.scores(1, test, None, secret).reveal()

    wanted = standardised(x, train)[test] @ weights
    np.testing.assert_allclose((await aby.run_local(program))[0], wanted, rtol=1e-4, atol=0.1)


async def test_the_inverse_root_over_its_range():
    variances = np.concatenate([[0, 2.0**-21], np.geomspace(1.05 * 2.0**-20, 63, 2000)])
    variances = np.rint(variances * 2**40) / 2**40

    async def program(session):
        return await inverse_root(await share_input(engine_of(session), variances, 0, 40)).reveal()

    result = (await aby.run_local(program))[0]
    np.testing.assert_allclose(result[:2], 0, atol=3e-6)
    np.testing.assert_allclose(result[2:], variances[2:] ** -0.5, rtol=2e-6, atol=3e-6)


async def test_row_products_spare_bits_even_if_one_row_holds_all_the_variance():
    x = np.zeros((64, 62_000))
    x[0] = 1
    assert kernel.spare_bits(*x.shape) and not kernel.spare_bits(65, x.shape[1])
    x = standardised(x[:, :1], np.arange(64))

    async def program(session):
        column, points = await share_input(engine_of(session), x, 0, 16), np.empty(x.shape, np.uint64)
        store_points(column, points)
        await session.flush()
        return await kernel.row_products(column, points.repeat(62_000, axis=1), 8).reveal()

    np.testing.assert_allclose((await aby.run_local(program))[0], 62_000 * x @ x.T, rtol=2e-4)
