"""All that `run-lr` does on shares: the model, the optional second model, and cross-validation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from aby3async._analyses.checks.faults import Faults
from aby3async._analyses.checks.labels import binary_labels
from aby3async._analyses.columns.matrix import Rows, SecretMatrix
from aby3async._analyses.columns.precision import MAX_SAMPLES, WEIGHT_BITS
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.contract import Checkpoint
from aby3async._analyses.descent.fitting import OnProgress, descend, prepare, restore
from aby3async._analyses.descent.precision import extra_bits, final_extra_bits
from aby3async._analyses.descent.recipe import Recipe
from aby3async._analyses.descent.settling import objections
from aby3async._analyses.descent.two_model import Gate, TwoModel
from aby3async._analyses.scaling.linear_model import LinearModel, in_data_units
from aby3async._analyses.validation.folds import MAX_FOLDS
from aby3async._analyses.validation.order import splits
from aby3async._analyses.validation.ranking import Ranking
from aby3async._analyses.validation.rates import rates
from aby3async._errors import InputError
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.ops.compare import where
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.shape import concatenate, stack
from aby3async._tensor.tensor import Tensor

_RANK_BITS, _RANGE_BITS = 14, 13  # held-out scores are ranked with these fractional and whole bits


@dataclass(frozen=True)
class Training:
    recipe: Recipe = field(default_factory=Recipe)
    folds: int | None = None
    two_model: TwoModel | None = None

    def check(self, samples: int, features: int) -> None:
        if not 2 <= samples <= MAX_SAMPLES or features < 1:
            raise InputError(
                f"training needs 2 to {MAX_SAMPLES:,} samples and at least one feature, "
                f"not {samples:,} and {features:,}"
            )
        if self.folds is not None and not 2 <= self.folds <= min(samples, MAX_FOLDS):
            raise InputError(f"cross-validation takes 2 to {min(samples, MAX_FOLDS)} folds, not {self.folds}")


class Outcome(NamedTuple):
    """If `fault` is not zero, every other value is. `raise_fault` explains an opened fault."""

    fault: Tensor
    model: dict[str, Tensor]
    """`coef` and `intercept`; with two models also `second_coef`, `second_intercept` and `threshold`."""
    converged: Tensor
    """1 if the descent of each model has settled, and otherwise 0."""
    validation: dict[str, Tensor]
    """With folds: the `rates` of `metrics.rates`, and the `auc` in the same steps."""


async def run_training(
    matrix: SecretMatrix,
    y: Tensor,
    training: Training,
    *,
    on_progress: OnProgress | None = None,
    resume: Checkpoint | None = None,
    faults: Faults | None = None,
) -> Outcome:
    """Opens nothing. `faults` are those of earlier checks."""
    samples, features = matrix.shape
    training.check(samples, features)
    recipe, two_model, faults = training.recipe, training.two_model, faults or Faults(engine_of(y))
    labels, parts = binary_labels(y, faults), splits(samples, recipe.seed, training.folds)
    column_sets = _column_sets(two_model, features)
    scaler, fits = await prepare(matrix, labels, parts, column_sets, recipe, faults, resume)
    gate = await Gate.fit(two_model, matrix, parts, scaler, faults) if two_model else None
    descents = {fit.names: fit.descent for row in fits for fit in row}
    if resume:
        restore(resume, descents, faults)
    await descend(descents, range(resume.step if resume else 0, recipe.iterations), faults, on_progress)

    model = {"threshold": gate.threshold()} if gate else {}
    unsettled = []
    trained = [[(fit, *fit.descent.weights()) for fit in row] for row in fits]
    for prefix, [(fit, all_weights, intercepts), *_] in zip(("", "second_"), trained, strict=False):
        weights, intercept = all_weights[0], intercepts[0]
        unsettled.append(objections(fit.descent, weights, recipe))
        weights = rescale(weights, WEIGHT_BITS + final_extra_bits(recipe))
        units = scaler.units and scaler.units.of(fit.columns)
        names = f"{prefix}coef", f"{prefix}intercept"
        model |= zip(names, in_data_units(weights, intercept, units, faults), strict=True)

    fault = faults.code()
    sound = fault == 0
    validation = {}
    if training.folds:
        first, *second = (
            concatenate([scores for fit, *models in row for scores in fit.held_out_scores(scaler, *models)])
            for row in trained
        )
        scores = where(gate.is_low(parts), second[0], first) if gate else first
        held_out = labels[np.concatenate([part.test for part in parts])]
        fine, whole = _RANK_BITS + final_extra_bits(recipe), _RANGE_BITS - extra_bits(recipe)
        everyone = RowWeights(samples)
        ranking = Ranking(scores, held_out, everyone, resolution_bits=fine, range_bits=whole)
        validation = {"rates": rates(scores > 0, held_out, everyone), "auc": ranking.auc()}

    def if_sound(tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
        return {name: sound * tensor for name, tensor in tensors.items()}

    return Outcome(fault, if_sound(model), sound * (stack(unsettled).sum() == 0), if_sound(validation))


def predict(model: Mapping[str, Tensor], two_model: TwoModel | None, x: Tensor) -> Tensor:
    """A bit for each row of x, whose columns are those trained on. Which model decided stays secret."""
    first = LinearModel(model["coef"], model["intercept"])
    if two_model is None:
        return first.scores(x) > 0
    second = LinearModel(model["second_coef"], model["second_intercept"])
    return where(
        x[:, two_model.gate_column] < model["threshold"],
        second.scores(x[:, list(two_model.second_columns)]) > 0,
        first.scores(x[:, list(two_model.first_columns)]) > 0,
    )


def _column_sets(two_model: TwoModel | None, features: int) -> list[Rows]:
    if two_model is None:
        return [np.arange(features)]
    return [np.array(two_model.first_columns), np.array(two_model.second_columns)]
