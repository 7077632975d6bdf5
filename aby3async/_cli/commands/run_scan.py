"""The command `run-scan`."""

from typing import TYPE_CHECKING, Annotated

from aby3async._cli.analysis_command import analysis_command, option
from aby3async._data.names import for_shell
from aby3async._data.options import DataOptions
from aby3async._errors import InputError

if TYPE_CHECKING:
    from aby3async._analyses.contract import Analysis


@analysis_command(model=False, table=True, names=True)
def run_scan(
    top: Annotated[int | None, option("K", "Open only the K strongest features, chosen on shares.")] = None,
    *,
    data: DataOptions,
) -> "Analysis":
    """Test every feature for a link with the outcome, adjusted for covariates, on secret shares.

    Each feature gets Rao's score test of adding it to the logistic model of the covariates: z, p, the
    Benjamini-Hochberg q, and a one-step estimate with its standard error. With no file and no dataset,
    it scans a simulated cohort. With no --peers, it starts three parties on this machine.
    """
    from aby3async._analyses.scan.analysis import ScanAnalysis

    if data.two_model:
        raise InputError("--two-model is part of the published recipe; use it with run-lr")
    if data.time is not None and data.event is not None:
        raise InputError(
            "run-scan tests a label, and has no use for a time; for survival use run-cox or, to test whether "
            f"the event happened at all, replace --time and --event with --label {for_shell(data.event)}"
        )
    return ScanAnalysis(top=top)
