"""A regression of tensors that a program already holds, as `fit_logistic` and `fit_cox` run it."""

from collections.abc import Callable
from dataclasses import replace

from aby3async._analyses.columns.matrix import TensorMatrix
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.frame.frame import Strata, frame_of
from aby3async._analyses.regression.driver import MakeFamily, Regression, Settings
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._analyses.solvers.penalty import Candidate
from aby3async._data.names import joined
from aby3async._errors import Aby3Error, InputError
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.ops.operands import as_float
from aby3async._tensor.tensor import Tensor


def check_rows(x: Tensor, vectors: list[Tensor], what: str) -> None:
    if not all(isinstance(tensor, Tensor) for tensor in (x, *vectors)):
        raise InputError("fitting needs secret tensors; make them with `await session.input(...)`")
    if x.ndim != 2 or any(vector.shape != x.shape[:1] for vector in vectors):
        shapes = joined([str(tensor.shape) for tensor in (x, *vectors)])
        raise InputError(f"fitting needs a row of features for each {what}, not shapes {shapes}")
    engine_of(x, *vectors)


async def fit_tensors(
    family: MakeFamily[Settings],
    options: Settings,
    error: Callable[[int], Aby3Error],
    x: Tensor,
    y: Tensor,
    times: Tensor | None = None,
    strata: Tensor | None = None,
) -> tuple[dict[str, Tensor], Candidate]:
    """The results, and the penalty that was used. It opens that choice and the fault to all parties."""
    samples, features = x.shape
    options.check_shape([samples], 0, features)
    matrix = TensorMatrix(as_float(x))
    free, penalised = (TensorMatrix(x[:, :0]), matrix) if options.penalty else (matrix, None)
    frame = frame_of(y, free, penalised, RowWeights(samples))
    frame = replace(frame, times=times, strata=None if strata is None else Strata(strata))
    results = await Regression(frame, family, options, Monitor(engine_of(x))).run()
    if fault := int(await results["fault"].reveal()):
        raise error(fault)
    choice = int(await results["choice"].reveal()) if options.penalty.auto else 0
    return results, options.penalty.candidates(samples, features)[choice]
