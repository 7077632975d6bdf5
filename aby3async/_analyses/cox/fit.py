"""Cox regression for programs written on secret tensors."""

from collections.abc import Awaitable, Iterable, Mapping

from aby3async._analyses.cox.errors import cox_error
from aby3async._analyses.cox.options import CoxOptions, Ties
from aby3async._analyses.cox.partial_likelihood import LIKELIHOOD_STEPS, PartialLikelihood
from aby3async._analyses.regression.in_session import check_rows, fit_tensors
from aby3async._analyses.scaling.linear_model import LinearModel
from aby3async._analyses.solvers.penalty import Candidate, Strength
from aby3async._analyses.validation.rates import RATE_STEPS
from aby3async._errors import InputError
from aby3async._ring.words import FRACTION_BITS, Array
from aby3async._tensor.core.graph import constant, engine_of
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.operands import as_float
from aby3async._tensor.tensor import Tensor


class CoxFit:
    """A converged Cox regression that no party can read. `fit_cox` makes one.

    Attributes
    ----------
    log_likelihood : Tensor
        The secret log partial likelihood of the samples that it was fitted to, in thousandths.
    concordance : Tensor
        Their secret concordance (Harrell's C), in thousandths.
    l1, l2 : float
        The penalties that were used.

    Examples
    --------
    >>> x = await session.input([[1.0], [0.0], [1.0], [0.0]], owner=0)
    >>> time, event = await session.input([[1, 2, 3, 4], [1, 1, 1, 0]], owner=1)
    >>> fit = await aby.fit_cox(x, time, event)
    >>> round(float(await fit.concordance.reveal()), 3)
    0.667
    """

    def __init__(self, results: Mapping[str, Tensor], used: Candidate) -> None:
        self._results, self.l1, self.l2 = results, used.l1, used.l2
        self.log_likelihood = results["log_likelihood"] / LIKELIHOOD_STEPS
        self.concordance = results["concordance"] / RATE_STEPS

    @property
    def coef(self) -> Tensor:
        """The secret log hazard ratios, rounded to 2^-20. The methods keep 42 fractional bits."""
        return rescale(self._results["coef"], FRACTION_BITS)

    @property
    def se(self) -> Tensor:
        """Their secret standard errors, rounded to 2^-20. A penalised fit has none."""
        return rescale(self._errors(), FRACTION_BITS)

    def decision_function(self, x: Tensor) -> Tensor:
        """The secret score x @ coef of each row. Its exponential is the relative risk.

        Parameters
        ----------
        x : Tensor
            Rows of the features that the model was fitted to.

        Returns
        -------
        Tensor
            Floats within 2^-18 for each feature. It takes at most 11 rounds.
        """
        coef = self._results["coef"]
        if not isinstance(x, Tensor) or x.shape[-1:] != coef.shape:
            raise InputError(f"this model scores secret rows of {len(coef)} features")
        return rescale(without_intercept(coef).scores(as_float(x)), FRACTION_BITS)

    def reveal(self, to: int | Iterable[int] | None = None) -> Awaitable[Array | None]:
        """Opens the coefficients with all their bits, in 1 round. Await the result.

        Parameters
        ----------
        to : int or iterable of int, optional
            The parties that learn them. By default, all three.

        Returns
        -------
        ndarray or None
            None at the parties that do not learn them.
        """
        return self._results["coef"].reveal(to)

    def reveal_se(self, to: int | Iterable[int] | None = None) -> Awaitable[Array | None]:
        """Opens the standard errors with all their bits, in 1 round. Await the result.

        Parameters
        ----------
        to : int or iterable of int, optional
            The parties that learn them. By default, all three.

        Returns
        -------
        ndarray or None
            None at the parties that do not learn them.
        """
        return self._errors().reveal(to)

    def _errors(self) -> Tensor:
        if "se" not in self._results:
            raise InputError("a penalised fit has no standard errors; leave out l1 and l2")
        return self._results["se"]


async def fit_cox(
    x: Tensor,
    time: Tensor,
    event: Tensor,
    l1: Strength = 0,
    l2: Strength = 0,
    *,
    ties: Ties = "efron",
    strata: Tensor | None = None,
) -> CoxFit:
    """Fits a Cox proportional hazards model to convergence, as R's `coxph` does.

    No time, order, tie or count of events is opened. Three things are, to all three parties: a bit after
    each round of steps that says whether to stop, whether the fit failed and why, and a penalty that was
    chosen.

    Parameters
    ----------
    x : Tensor
        A row for each of up to 250,000 samples, in any units and with no column of ones. Without a
        penalty it may have up to 100 columns.
    time : Tensor
        How long each sample was followed, from 0. Times are tied if they are equal in fixed point.
    event : Tensor
        1 if that ended with the event, and 0 if it was censored.
    l1, l2 : float or "auto"
        Penalties as in `fit_logistic`, on the mean negative log partial likelihood.
    ties : {"efron", "breslow"}, default "efron"
        How tied events are handled.
    strata : Tensor, optional
        A code for each sample. Each code gets a baseline hazard of its own.

    Returns
    -------
    CoxFit
        Without a penalty, coefficients are within 0.01 standard errors of the floating-point fit, and
        standard errors within 0.2%. That takes 200 to 500 rounds, and about 100 for each of 3 to 10 steps.

    Raises
    ------
    InputError
        For a negative time, an event other than 0 and 1, no events, collinear columns, a coefficient that
        runs to infinity, or no convergence.

    Examples
    --------
    >>> x = await session.input([[1.0], [0.0], [1.0], [0.0]], owner=0)
    >>> time, event = await session.input([[1, 2, 3, 4], [1, 1, 1, 0]], owner=1)
    >>> coef = await (await aby.fit_cox(x, time, event)).reveal()
    >>> np.exp(coef).round(2)  # the hazard ratio
    array([2.56])
    """
    check_rows(x, [time, event] if strata is None else [time, event, strata], "time, event and stratum")
    options = CoxOptions(l1=l1, l2=l2, ties=ties)
    return CoxFit(*await fit_tensors(PartialLikelihood, options, cox_error, x, event, time, strata))


def without_intercept(coef: Tensor) -> LinearModel:
    return LinearModel(coef, constant(engine_of(coef), 0.0))
