"""A penalised model and its folds, from the shared features to coefficients in the data's own units.

Each training set standardises the features and chooses its penalty by itself, so held-out samples
have no say in the model that scores them.
"""

from typing import NamedTuple

import numpy as np

from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._analyses.columns.matrix import SecretMatrix
from aby3async._analyses.columns.precision import WEIGHT_BITS
from aby3async._analyses.scaling.linear_model import LinearModel, in_data_units
from aby3async._analyses.scaling.training_sets import Arranged, fit_scaler, standardised
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._analyses.solvers.penalty import Penalty, choose, strengths_of
from aby3async._analyses.solvers.proximal import Fits, Loss, Problem
from aby3async._analyses.validation.folds import Folds
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.exponent import ExponentSum
from aby3async._tensor.ops.shape import concatenate
from aby3async._tensor.tensor import Tensor

BATCH_VALUES = 1 << 23
"""Of the training sets that advance together: this bounds the memory."""


class PenalisedFit(NamedTuple):
    unpenalised: Tensor
    """The weights of the basis's columns, from all samples."""
    model: LinearModel
    """The features' part of the score, from all samples."""
    choice: Tensor
    """The place of that model's penalty among the candidates."""
    scores: Tensor
    """A row for each training set, with the scores of all arranged samples."""


async def fit_penalised(
    loss: Loss,
    columns: Tensor,
    start: Tensor,
    features: SecretMatrix,
    folds: Folds,
    penalty: Penalty,
    monitor: Monitor,
    faults: Faults,
) -> PenalisedFit:
    """`columns` are those of a `Basis`, in the folds' order, and `start` is their fit without features."""
    samples, width = features.shape
    candidates, sets = penalty.candidates(samples, width), np.arange(len(folds.training))
    scaler = await fit_scaler(Arranged(features, folds), folds.weights, faults, folds.training)
    solutions, choices = [], []
    for batch in np.array_split(sets, min(-(-len(sets) * samples * width // BATCH_VALUES), len(sets))):
        training, values = folds.training[batch], await standardised(scaler, batch.tolist(), folds.weights)
        problem = Problem(loss, columns, start, values, training, lasso=bool(penalty.l1))
        choices.append(await choose(problem, candidates, monitor, f"choice.{batch[0]}"))
        fits = Fits(problem, training[..., None])
        await fits.penalise(strengths_of(problem, candidates, choices[-1]))
        unsettled = await fits.converge(monitor, "fitting", f"weights.{batch[0]}", faults.any())
        faults.note_if_first(Fault.NO_CONVERGENCE, unsettled)
        solutions.append(fits.solution())
        del values, problem, fits

    # A strong ridge makes small weights, which trade range for precision. Covariates need the range.
    ridge = min(candidate.l2 for candidate in candidates) if columns.shape[1] == 1 else 0
    bits = WEIGHT_BITS + max(int(ridge).bit_length() - 1, 0)
    units, rounded = scaler.units, rescale(solutions[0].weights[0], bits)
    if penalty.l1:  # a weight of zero gets no exponent, and so no random last bits
        coarse, fine = units.exponent
        units = units._replace(exponent=ExponentSum(coarse._replace(bits=coarse.bits * (rounded != 0)), fine))
    model = in_data_units(rounded, 0 * rounded[0], units, faults)
    scores = concatenate([solution.scores for solution in solutions])
    return PenalisedFit(solutions[0].unpenalised[0], model, choices[0][0], scores)
