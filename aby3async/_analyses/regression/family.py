"""What the driver needs of a model: its loss, the derivatives of that, and its measures of fit."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from aby3async._analyses.columns.row_weights import Masks, RowWeights
from aby3async._analyses.solvers.monitor import Monitor
from aby3async._analyses.solvers.objective import Totals
from aby3async._analyses.solvers.proximal import Loss
from aby3async._ring.words import Array
from aby3async._tensor.tensor import Tensor

MANY_ROWS = 8192
"""From here on a step sends so much that it pays to spend rounds on making the first ones cheaper."""


class Fitted(NamedTuple):
    """The scores are in the family's order of the rows."""

    loss: Tensor
    scores: Tensor
    held_out: Tensor | None
    """With validation, each row's score by the model that did not see it."""


class Family(Loss, ABC):
    """A model of one frame's outcome. It gets the rows, and all masks, in the order of the folds.

    It may keep them in an order of its own. As a `Loss` it takes and gives them in that of the folds.
    """

    has_intercept: ClassVar[bool]
    bounded: ClassVar[bool]
    """Whether `scale` bounds the Hessian in an orthonormal basis, or is only its usual size."""
    score_bits: ClassVar[int]
    scale: float
    weights: RowWeights

    def ordered(self, x: Tensor) -> Tensor:
        """The rows in the family's order."""
        return x

    def marks(self, masks: Masks) -> Tensor | Array:
        """For rows × fits: as integers, the rows that are used among them, in the family's order."""
        return self.weights.marks(masks, 0)

    def unordered(self, x: Tensor) -> Tensor:
        return x

    async def identifiable(self, x: Tensor) -> Tensor:
        """Standardised columns in the family's order, less what the model cannot see of them."""
        return x

    @abstractmethod
    def outcome_counts(self, cases: Tensor, patients: Tensor | Array) -> Tensor:
        """Along a new first axis, the groups that a model describes. None of them may be empty, or small."""

    @abstractmethod
    def start(self, columns: Tensor) -> Tensor:
        """A first point, for the columns of a `Basis`."""

    @abstractmethod
    async def totals(self, columns: Tensor, points: Tensor, masks: Masks, rough: bool) -> Totals:
        """For the columns of a `Basis`, and a row of masks for each point. `rough` ones may have an error."""

    @abstractmethod
    async def loss_at(self, scores: Tensor, masks: Masks) -> Tensor:
        """For rows × training sets: the first one's negative log likelihood, without class weights."""

    @abstractmethod
    async def measures(self, fitted: Fitted, monitor: Monitor) -> dict[str, Tensor]:
        """The outputs that say how well the model fits."""
