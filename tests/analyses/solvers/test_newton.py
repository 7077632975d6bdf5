import numpy as np

import aby3async as aby
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._analyses.solvers.newton import GRADIENT_BITS, POINT_BITS, Derivatives, minimise
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.ops.convert import rescale
from tests.tensor.support import run


def test_halving_rescues_a_start_from_which_newtons_method_diverges():
    """On √(1 + x²), a full step goes from x to −x³."""

    async def objective(points):
        x = rescale(points, 20)
        inverse = aby.rsqrt(1 + x * x)
        gradient, hessian = rescale(x * inverse, GRADIENT_BITS), inverse**3
        return Derivatives(aby.sqrt(1 + x * x)[:, 0], gradient, hessian[..., None])

    async def program(session):
        start = rescale(await session.input([[0.5], [-3.0]], owner=0), POINT_BITS)
        never = aby.zeros((), int, like=session)
        minimum = await minimise(objective, start, 1, Monitor(engine_of(start)), "fitting", never)
        return await minimum.point.reveal(), await minimum.unsettled.reveal()

    points, unsettled = run(program)[0]
    assert np.abs(points).max() < 1e-5 and not unsettled.any()
