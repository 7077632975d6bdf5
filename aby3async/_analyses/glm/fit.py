"""Exact logistic regression for programs written on secret tensors."""

from collections.abc import Coroutine, Iterable, Mapping
from typing import Any

from aby3async._analyses.checks.faults import regression_error
from aby3async._analyses.descent.logistic import Coefficients, LogisticModel
from aby3async._analyses.glm.binomial import Binomial
from aby3async._analyses.glm.options import GlmOptions
from aby3async._analyses.regression.in_session import check_rows, fit_tensors
from aby3async._analyses.scaling.linear_model import LinearModel
from aby3async._analyses.solvers.penalty import Candidate, Strength
from aby3async._errors import InputError
from aby3async._ring.words import FRACTION_BITS
from aby3async._tensor.core.graph import constant, engine_of
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.logistic import expit
from aby3async._tensor.tensor import Tensor


class LogisticFit(LogisticModel):
    """A converged logistic regression that no party can read. `fit_logistic` makes one.

    It has the methods of a `LogisticModel`, with the true logistic function.

    Attributes
    ----------
    deviance : Tensor
        Twice the negative log likelihood of the samples that it was fitted to. It is secret.
    l1, l2 : float
        The penalties that were used.

    Examples
    --------
    >>> x = await session.input([[0.0]] * 4 + [[1.0]] * 4, owner=0)
    >>> y = await session.input([0, 0, 0, 1, 0, 1, 1, 1], owner=1)
    >>> fit = await aby.fit_logistic(x, y)
    >>> (await fit.predict_proba(x[-1:]).reveal()).round(3)
    array([0.75])
    """

    def __init__(self, results: Mapping[str, Tensor], used: Candidate) -> None:
        model = LinearModel(results["coef"], results["intercept"])
        # A fit that does not converge raises an error.
        super().__init__(model, pieces=0, converged=constant(engine_of(model.coef), 1))
        self._results = results
        self.deviance, self.l1, self.l2 = results["deviance"], used.l1, used.l2

    @property
    def se(self) -> Tensor:
        """The secret standard errors of `coef`, rounded to 2^-20. A penalised fit has none."""
        return rescale(self._errors().coef, FRACTION_BITS)

    @property
    def intercept_se(self) -> Tensor:
        """The secret standard error of `intercept`."""
        return rescale(self._errors().intercept, FRACTION_BITS)

    def predict_proba(self, x: Tensor) -> Tensor:
        """The secret probability of the positive class.

        Parameters
        ----------
        x : Tensor
            Rows of the features that the model was fitted to.

        Returns
        -------
        Tensor
            Floats from 0 to 1. It takes at most 11 rounds.
        """
        return expit(self.decision_function(x))

    def reveal_se(self, to: int | Iterable[int] | None = None) -> Coroutine[Any, Any, Coefficients | None]:
        """Opens the standard errors with all their bits, in 1 round. Await the result.

        Parameters
        ----------
        to : int or iterable of int, optional
            The parties that learn them. By default, all three.

        Returns
        -------
        Coefficients or None
            The standard errors of `coef` and of `intercept`. None at the parties that do not learn them.
        """
        return LogisticModel(self._errors(), 0, self.converged).reveal(to)

    def _errors(self) -> LinearModel:
        if "se" not in self._results:
            raise InputError("a penalised fit has no standard errors; leave out l1 and l2")
        return LinearModel(self._results["se"], self._results["intercept_se"])


async def fit_logistic(x: Tensor, y: Tensor, l1: Strength = 0, l2: Strength = 0) -> LogisticFit:
    """Fits a logistic regression to convergence, with the true logistic function.

    It minimises the mean loss + l1·‖w‖₁ + l2/2·‖w‖² over standardised features. The intercept has no
    penalty. Three things are opened, to all three parties: a bit after each round of steps that says
    whether to stop, whether the fit failed and why, and a penalty that was chosen.

    Parameters
    ----------
    x : Tensor
        A row for each of up to 250,000 samples, in any units and with no column of ones. Without a
        penalty it may have up to 100 columns.
    y : Tensor
        A label of 0 or 1 for each sample.
    l1, l2 : float or "auto"
        0, or from 1e-6 to 1,000. "auto" chooses by cross-validated deviance.

    Returns
    -------
    LogisticFit
        Without a penalty, coefficients are within 0.01 standard errors of the floating-point fit, and
        standard errors within 0.2%. That takes about 200 rounds, and 35 to 60 for each of 3 to 10 steps. A
        penalised fit takes about 15 rounds for each of ten to a few thousand steps.

    Raises
    ------
    InputError
        For separation, collinear columns, no convergence, one class only, or a label other than 0 and 1.

    Examples
    --------
    >>> x = await session.input([[0.0]] * 4 + [[1.0]] * 4, owner=0)
    >>> y = await session.input([0, 0, 0, 1, 0, 1, 1, 1], owner=1)
    >>> coef, intercept = await (await aby.fit_logistic(x, y)).reveal()
    >>> np.exp(coef).round(2)  # the odds ratio
    array([9.])
    """
    check_rows(x, [y], "label")
    return LogisticFit(*await fit_tensors(Binomial, GlmOptions(l1=l1, l2=l2), regression_error, x, y))
