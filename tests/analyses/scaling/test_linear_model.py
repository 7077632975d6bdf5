import numpy as np

import aby3async as aby
from aby3async._analyses.columns.precision import COEFFICIENT_BITS, DATA_BITS
from aby3async._analyses.scaling.linear_model import LinearModel
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.core.io import share_input


async def scores_of(x, coef, intercept):
    async def program(session):
        scales = [(x, DATA_BITS), (coef, COEFFICIENT_BITS), (intercept, 20)]
        rows, *model = [await share_input(engine_of(session), value, 0, bits) for value, bits in scales]
        return await LinearModel(*model).scores(rows).reveal()

    return (await aby.run_local(program))[0]


async def test_a_score_of_any_size_keeps_its_sign():
    coef = np.array([3792.0] + [2.5e5] * 199)
    sizes = np.concatenate([sign * np.geomspace(1e-3, 9e9, 60) for sign in (1, -1)])[:, None]
    x = np.vstack([sizes * (np.arange(200) == 0), sizes * np.ones(200)])
    x = np.rint(x * 2**DATA_BITS) / 2**DATA_BITS
    wanted = np.clip(x @ coef + 0.5, -(2.0**39), 2.0**39)
    np.testing.assert_allclose(await scores_of(x, coef, 0.5), wanted, rtol=1e-9, atol=1e-3)


async def test_vast_terms_may_cancel():
    x = np.array([[9e9, 9e9, 1], [9e9, 9e9, -1], [0, 4e6, 0]])
    scores = await scores_of(x, np.array([2.5e5, -2.5e5, 3]), 1e12)
    np.testing.assert_allclose(scores, [2.0**39, 2.0**39, 0], atol=1e-3)
    np.testing.assert_allclose(await scores_of(x[:2], np.array([2.5e5, -2.5e5, 3]), 0.0), [3, -3], atol=1e-3)
