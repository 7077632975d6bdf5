"""Logistic regression for programs written on secret tensors."""

import asyncio
from collections.abc import Coroutine, Iterable
from typing import Any, NamedTuple

from aby3async._analyses.checks.faults import raise_fault
from aby3async._analyses.columns.matrix import TensorMatrix
from aby3async._analyses.descent.recipe import Recipe
from aby3async._analyses.descent.training import Training, run_training
from aby3async._analyses.scaling.linear_model import LinearModel
from aby3async._errors import InputError
from aby3async._ring.words import FRACTION_BITS, Floats
from aby3async._tensor.core.encoding import BIT
from aby3async._tensor.ops.convert import reinterpret, rescale
from aby3async._tensor.ops.operands import as_float
from aby3async._tensor.ops.piecewise import sigmoid
from aby3async._tensor.tensor import Tensor


class Coefficients(NamedTuple):
    """An opened model, in the data's own units: score = x @ coef + intercept.

    Attributes
    ----------
    coef : ndarray
        A weight for each feature.
    intercept : float
        The score of a row of zeros.

    Examples
    --------
    >>> x = await session.input([[-2.0], [-1.0], [1.0], [2.0]], owner=0)
    >>> y = await session.input([0, 0, 1, 1], owner=1)
    >>> model = await aby.train_logistic(x, y, aby.Recipe(iterations=5))
    >>> coef, intercept = await model.reveal()
    >>> coef > 0
    array([ True])
    """

    coef: Floats
    intercept: float


class LogisticModel:
    """A trained model that no party can read. `train_logistic` makes one.

    Examples
    --------
    >>> x = await session.input([[-2.0], [-1.0], [1.0], [2.0]], owner=0)
    >>> y = await session.input([0, 0, 1, 1], owner=1)
    >>> model = await aby.train_logistic(x, y, aby.Recipe(iterations=5))
    >>> patient = await session.input([[1.5]], owner=2)
    >>> await model.predict(patient).reveal()
    array([ True])
    """

    def __init__(self, model: LinearModel, pieces: int, converged: Tensor) -> None:
        self._model = model
        self._converged = converged
        self._pieces = pieces

    @property
    def converged(self) -> Tensor:
        """A secret bit: whether training settled. Reveal it to whoever will rely on the model."""
        return reinterpret(self._converged, BIT)

    @property
    def coef(self) -> Tensor:
        """As an ordinary tensor, rounded to 2^-20. The methods below keep 42 fractional bits."""
        return rescale(self._model.coef, FRACTION_BITS)

    @property
    def intercept(self) -> Tensor:
        """The secret intercept, rounded to 2^-20."""
        return rescale(self._model.intercept, FRACTION_BITS)

    def decision_function(self, x: Tensor) -> Tensor:
        """The secret score of each row.

        Parameters
        ----------
        x : Tensor
            Rows of the features that the model was trained on.

        Returns
        -------
        Tensor
            Floats within 2^-18 for each feature, and cut off at about ±5e11. It takes at most 13 rounds.
        """
        features = self._model.coef.shape
        if not isinstance(x, Tensor) or x.shape[-1:] != features:
            raise InputError(f"this model scores secret rows of {features[0]} features")
        return rescale(self._model.scores(as_float(x)), FRACTION_BITS)

    def predict_proba(self, x: Tensor) -> Tensor:
        """The secret probability of the positive class, by the sigmoid that was trained with.

        Parameters
        ----------
        x : Tensor
            Rows of the features that the model was trained on.

        Returns
        -------
        Tensor
            Floats from 0 to 1. It takes at most 16 rounds.
        """
        return sigmoid(self.decision_function(x), self._pieces)

    def predict(self, x: Tensor) -> Tensor:
        """Whether the score of each row is positive.

        Parameters
        ----------
        x : Tensor
            Rows of the features that the model was trained on.

        Returns
        -------
        Tensor
            Secret bits. It takes at most 16 rounds.
        """
        return self.decision_function(x) > 0

    def reveal(self, to: int | Iterable[int] | None = None) -> Coroutine[Any, Any, Coefficients | None]:
        """Opens the model, in 1 round. Await the result.

        Parameters
        ----------
        to : int or iterable of int, optional
            The parties that learn it. By default, all three.

        Returns
        -------
        Coefficients or None
            None at the parties that do not learn it.
        """
        receivers = tuple(to) if isinstance(to, Iterable) else to
        openings = [tensor.reveal(receivers) for tensor in self._model]

        async def opened() -> Coefficients | None:
            coef, intercept = await asyncio.gather(*openings)
            return None if coef is None else Coefficients(coef, float(intercept))

        return opened()


async def train_logistic(x: Tensor, y: Tensor, recipe: Recipe | None = None) -> LogisticModel:
    """Trains a logistic regression on shares, by the gradient descent of `run-lr`.

    The only thing opened, to all three parties, is whether training failed and why: one class only, a
    label that is not 0 or 1, or a value out of range. That raises an `InputError`.

    Parameters
    ----------
    x : Tensor
        A matrix with a sample in each row.
    y : Tensor
        A label of 0 or 1 for each sample.
    recipe : Recipe, optional
        The public settings. Each of its iterations takes 3 or 5 rounds.

    Returns
    -------
    LogisticModel
        The model, which is still secret.

    Examples
    --------
    >>> x = await session.input([[-2.0], [-1.0], [1.0], [2.0]], owner=0)
    >>> y = await session.input([0, 0, 1, 1], owner=1)
    >>> model = await aby.train_logistic(x, y, aby.Recipe(iterations=5))
    >>> await model.predict(x).reveal()
    array([False, False,  True,  True])
    """
    if not (isinstance(x, Tensor) and isinstance(y, Tensor)):
        raise InputError("training needs secret tensors; make them with `await session.input(...)`")
    recipe = Recipe() if recipe is None else recipe
    if not isinstance(recipe, Recipe):
        raise InputError(f"the settings must be a Recipe(...), not this {type(recipe).__name__}")
    if x.ndim != 2 or y.shape != x.shape[:1]:
        raise InputError(
            f"training needs a row of features for each label, not shapes {x.shape} and {y.shape}"
        )
    outcome = await run_training(TensorMatrix(as_float(x)), y, Training(recipe))
    raise_fault(int(await outcome.fault.reveal()))
    model = LinearModel(outcome.model["coef"], outcome.model["intercept"])
    return LogisticModel(model, recipe.sigmoid, outcome.converged)
