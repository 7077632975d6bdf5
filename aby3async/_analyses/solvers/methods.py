"""How a `Form`'s steps solve a ridge, and how they solve a lasso."""

from abc import ABC, abstractmethod

import numpy as np

from aby3async._analyses.solvers.forms import Centres, Form
from aby3async._analyses.solvers.newton import POINT_BITS
from aby3async._analyses.solvers.strengths import Strengths
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import constant, engine_of
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.order import relu
from aby3async._tensor.ops.products import multiply_to
from aby3async._tensor.tensor import Tensor

State = tuple[Tensor, ...]
"""A point of the form, and whatever else a method keeps. Any values are a valid start."""

_OVERSHOOT = 1.75  # of the splitting, which converges for any below 2


class Method(ABC):
    def __init__(self, form: Form) -> None:
        self.form = form

    def start(self, point: Tensor) -> State:
        return (point,)

    @abstractmethod
    def penalise(self, strengths: Strengths) -> None: ...

    @abstractmethod
    def ahead(self, state: State, previous: State, share: float) -> State:
        """Where the next step starts, given so much momentum."""

    @abstractmethod
    def scores(self, state: State) -> Tensor:
        """At which a step needs the residuals."""

    @abstractmethod
    def step(self, state: State, residuals: Tensor) -> State: ...

    @abstractmethod
    def weights(self, state: State) -> Tensor:
        """The model's, for the standardised features."""

    @abstractmethod
    def fitted(self, state: State, point_bits: int = POINT_BITS) -> Tensor:
        """The model's scores. Fewer bits leave them more range."""


class Ridge(Method):
    """With Nesterov's momentum, which makes up for curvatures that are too large."""

    def penalise(self, strengths: Strengths) -> None:
        """The form has the ridge."""

    def ahead(self, state: State, previous: State, share: float) -> State:
        return (state[0] + multiply_to(state[0] - previous[0], share, POINT_BITS),)

    def scores(self, state: State) -> Tensor:
        return self.form.scores(state[0])

    def step(self, state: State, residuals: Tensor) -> State:
        return (self.form.step(state[0], residuals, None),)

    def weights(self, state: State) -> Tensor:
        return self.form.weights(state[0], None)

    def fitted(self, state: State, point_bits: int = POINT_BITS) -> Tensor:
        return self.form.scores(rescale(state[0], point_bits))


class Lasso(Method):
    """Douglas–Rachford splitting, or ADMM (Boyd et al. 2011), with one step in place of each ridge fit.

    The model's weights z are a target t after a soft threshold, which leaves exact zeros. The smooth
    weights x are drawn to 2z − t, and then t moves by x − z.
    """

    def __init__(self, form: Form, factor: Tensor | None) -> None:
        """Each training set's l1 is multiplied by its `factor`."""
        super().__init__(form)
        self._factor = factor

    def start(self, point: Tensor) -> State:
        shape = (len(point), self.form.features.shape[2], point.shape[2])
        return (point, *[constant(engine_of(point), np.zeros(shape), fixed(POINT_BITS))] * 4)

    def penalise(self, strengths: Strengths) -> None:
        self._threshold = strengths.chosen(strengths.l1 / strengths.coupling, POINT_BITS)
        if self._factor is not None:
            self._threshold = multiply_to(self._threshold, self._factor[:, None, None], POINT_BITS)
        share = strengths.coupling / strengths.ridge  # the rest of the ridge draws to zero
        self._share = strengths.chosen(share, POINT_BITS) if strengths.l2.any() else None

    def ahead(self, state: State, previous: State, share: float) -> State:
        return state

    def scores(self, state: State) -> Tensor:
        point, smooth, *_ = state
        return self.form.scores_by(point, smooth)

    def step(self, state: State, residuals: Tensor) -> State:
        point, _, last_centre, target, shrunk = state
        centre = 2 * shrunk - target
        if self._share is not None:
            centre = multiply_to(centre, self._share, POINT_BITS)
        point = self.form.step(point, residuals, Centres(last_centre, centre))
        smooth = self.form.weights(point, centre)
        target = target + multiply_to(smooth - shrunk, _OVERSHOOT, POINT_BITS)
        return point, smooth, centre, target, relu(target - self._threshold) - relu(-target - self._threshold)

    def weights(self, state: State) -> Tensor:
        return state[-1]

    def fitted(self, state: State, point_bits: int = POINT_BITS) -> Tensor:
        return self.form.scores_by(rescale(state[0], point_bits), rescale(state[-1], point_bits))
