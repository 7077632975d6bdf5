"""All that the commands which run an analysis have in common: their flags, and the course of a job."""

import asyncio
import contextlib
import functools
import inspect
import signal
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aby3async._cli.data_options import Intersect, NegativeFile, PositiveFile, read_sites, with_data_options
from aby3async._cli.output import terminal
from aby3async._cli.output.files import check_outputs, write_table
from aby3async._cli.remote import AsJson, ClientName, KeyFile, PeersFile, client_for, typed_parameters
from aby3async._data.names import counted
from aby3async._data.options import ALL_FEATURES, OUTCOME_OPTIONS, DataOptions
from aby3async._data.site import Site
from aby3async._data.wanted import wanted_features
from aby3async._display.text import WARNING, warnings_among
from aby3async._errors import InputError

if TYPE_CHECKING:
    from aby3async._analyses.contract import Analysis
    from aby3async._service.client.result import Result
    from aby3async._service.wire.messages import Options, Started

_ALSO_FOR_DATASETS = ("features", "two_model", "covariates", "reference", "site_effects")
_FILE_OPTIONS = [field.name for field in fields(DataOptions) if field.name not in _ALSO_FOR_DATASETS]
_RESULTS, _RUNNING = "Results", "Running parties"
_REMOTE = {"peers", "dataset", "resume"}  # so the environment alone never sends a file anywhere


def option(metavar: str | None, text: str, group: str = "Analysis", *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=group)


@dataclass(frozen=True, kw_only=True)
class _Flags:
    files: Annotated[list[Path] | None, typer.Argument(metavar="FILE...", help="One for each site.")] = None
    out: Annotated[Path | None, option("FILE", "Write the model here, as JSON.", _RESULTS)] = None
    table: Annotated[Path | None, option("FILE", "Write the table here, as CSV.", _RESULTS)] = None
    names: Annotated[
        Path | None,
        option("FILE", "List the --top features, or those with q < 0.05, for --features.", _RESULTS),
    ] = None
    report: Annotated[Path | None, option("FILE.html", "Write a report here, as one page.", _RESULTS)] = None
    as_json: AsJson = False
    peers: PeersFile = None
    name: ClientName = None
    key: KeyFile = None
    dataset: Annotated[str | None, option("NAME", "Use what owners have shared.", _RUNNING)] = None
    owners: Annotated[str | None, option("A,B", "With --dataset: only these owners' parts.", _RUNNING)] = None
    purpose: Annotated[str | None, option("TEXT", "Tell the owners why you ask.", _RUNNING)] = None
    wait: Annotated[bool, option(None, "Wait for the approvals, and then run.", _RUNNING, "--wait")] = False
    few_patients: Annotated[
        bool, option(None, "Let it rest on few patients. The owners are warned.", _RUNNING, "--few-patients")
    ] = False
    keep_secret: Annotated[
        str | None, option("NAME", "Leave the model with the parties, as shares.", _RUNNING)
    ] = None
    resume: Annotated[str | None, option("JOB", "Go on with an interrupted job.", _RUNNING)] = None
    positive_file: PositiveFile = None
    negative_file: NegativeFile = None
    intersect: Intersect = False

    @property
    def inputs(self) -> list[Path]:
        return [*(self.files or ()), *filter(None, (self.positive_file, self.negative_file))]


def analysis_command(
    *, model: bool, table: bool, names: bool = False
) -> Callable[[Callable[..., "Analysis"]], Callable[..., None]]:
    """Makes a command of a function from an analysis's own flags, and `data: DataOptions`, to that analysis.

    `model` adds --out and --keep-secret, `table` adds --table, and `names` adds --names.
    """
    offered = {"out": model, "keep_secret": model, "table": table, "names": names}
    shared = [each for each in inspect.signature(_Flags).parameters.values() if offered.get(each.name, True)]

    def decorate(make_analysis: Callable[..., "Analysis"]) -> Callable[..., None]:
        own = inspect.signature(make_analysis).parameters.values()

        @functools.wraps(make_analysis)
        def command(context: typer.Context, **arguments: Any) -> None:
            flags = _Flags(**{each.name: arguments.pop(each.name) for each in shared})
            given = typed_parameters(context)
            _check_combination(given, flags)
            _run(make_analysis(**arguments), flags, arguments["data"], given)

        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [inspect.Parameter("context", keyword, annotation=typer.Context), *own, *shared]
        command.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
            [each.replace(kind=keyword) for each in parameters]
        )
        return with_data_options(command)

    return decorate


def _run(analysis: "Analysis", flags: _Flags, data: DataOptions, given: set[str]) -> None:
    from aby3async._cli.approvals import once_approved
    from aby3async._cli.output.progress import showing_progress
    from aby3async._service.loop import run

    client = client_for(flags.peers, flags.name, flags.key) if given & _REMOTE else None
    setup = [] if client is None else client.peers.files
    check_outputs(
        {"--out": flags.out, "--table": flags.table, "--names": flags.names, "--report": flags.report},
        [*flags.inputs, data.labels, data.features, data.schema, flags.key, *setup],
    )
    options = _options(analysis, flags, data)
    simulated = not flags.inputs and flags.dataset is None and flags.resume is None
    sites = analysis.simulated_sites() if simulated else []
    typed = options.settings() | {"owners": options.owners, "dataset": flags.dataset, "log2": data.log2}
    # The parties never heard how files were cut down, so those flags cannot be compared.
    comparable = given - {"features", "covariates", *OUTCOME_OPTIONS} if flags.inputs else given
    check = functools.partial(_check_same_job, analysis.name, typed, comparable) if flags.resume else None

    signal.signal(signal.SIGTERM, _exit_in_order)
    with contextlib.ExitStack() as stack:
        local = None
        if client is None:
            from aby3async._service.local.parties import LocalParties

            local = stack.enter_context(LocalParties(fork=True))
        display = stack.enter_context(showing_progress(check))
        if simulated:
            terminal.note("No file was given, so this runs on a simulated cohort.")
        elif flags.inputs and flags.resume is not None:
            terminal.note("The parties still hold this job's shares, so the files are not read again.")
        elif flags.inputs:
            from aby3async._data.pool import pool

            display.reading()
            data = _reading(analysis, data)
            sites = read_sites(flags.files or (), flags.positive_file, flags.negative_file, data)
            sites = pool(sites, flags.intersect)
            terminal.note_sites(sites)
        client = local.start() if local else client
        assert client is not None
        source = sites if flags.dataset is None else flags.dataset
        job = (
            functools.partial(client.train, source, options, log2=data.log2, observer=display)
            if flags.resume is None
            else functools.partial(client.resume, flags.resume, display)
        )
        result = once_approved(lambda: run(job()), client, wait=flags.wait, as_json=flags.as_json)
    _present(result, flags, sites, data, simulated=simulated, local=local is not None)


def _options(analysis: "Analysis", flags: _Flags, data: DataOptions) -> "Options":
    """Files are cut down to the wanted columns as they are read, so the parties then take all."""
    from aby3async._service.wire.messages import Options

    options = Options(
        analysis=analysis,
        intersect=flags.intersect,
        keep_secret=flags.keep_secret,
        references=data.references,
        site_effects=data.site_effects,
        owners=None if flags.owners is None else _names(flags.owners),
        purpose=flags.purpose,
        few_patients=flags.few_patients,
        diagnostics=True,
    )
    if flags.inputs:
        return options
    wanted = ALL_FEATURES if data.features == ALL_FEATURES else wanted_features(data)
    features = tuple(wanted) if isinstance(wanted, list) else wanted
    outcome: dict[str, Any] = {name: getattr(data, name) for name in OUTCOME_OPTIONS}
    outcome["label"] = data.label if data.label_given else None
    return replace(options, features=features, covariates=data.covariates or None, **outcome)


def _names(text: str) -> tuple[str, ...]:
    names = tuple(sorted({name.strip() for name in text.split(",")}))
    if "" in names:
        raise InputError("--owners takes names with commas between them, such as north,south")
    return names


def _reading(analysis: "Analysis", data: DataOptions) -> DataOptions:
    if data.features is None and analysis.needs().all_features:
        data = replace(data, features=ALL_FEATURES)
    return analysis.reading(data)


def _present(
    result: "Result", flags: _Flags, sites: list[Site], data: DataOptions, *, simulated: bool, local: bool
) -> None:
    from aby3async._cli.output import summary

    for warning in result.warnings:
        if WARNING + warning not in result.plan.notes:  # those were shown as the job began
            terminal.note(WARNING + warning)
    if sites and not simulated:
        cautions = (*_reading_warnings(sites), *result.cautions)
        result = replace(result, reading=_reading_settings(data), cautions=cautions)
    if flags.out and result.model:
        result.model.save(flags.out)
    if flags.table:
        write_table(flags.table, result.findings.table())
    if flags.names:
        from aby3async._data.name_list import write_name_list

        write_name_list(flags.names, chosen := result.findings.names())
        terminal.note(f"Wrote the names of {counted(len(chosen), 'feature')} to {flags.names}.")
    if flags.report:
        from aby3async._cli.output.report import write_report

        write_report(flags.report, result, sites, data, simulated=simulated, local=local)
    if flags.as_json:
        terminal.say_json(summary.as_document(result, simulated))
    else:
        terminal.say(*summary.as_lines(result, len(sites), simulated, flags.out, flags.table))


def _reading_settings(data: DataOptions) -> dict[str, Any]:
    """A model is passed on, so it names no folder, and nothing of --drop, which may name patients."""
    unrecorded = ("drop", "label_given", "missing_given", "sharing", "reference")
    settings = {name: value for name, value in vars(data).items() if name not in unrecorded}
    return settings | {
        name: Path(settings[name]).name for name in ("labels", "features", "schema") if settings[name]
    }


def _reading_warnings(sites: list[Site]) -> list[str]:
    """A report is passed on, so they name no folder."""
    found = [f"{site.source}: {warning}" for site in sites for warning in warnings_among(site.notes)]
    for source in sorted(
        (path for site in sites for path in site.source.split(" + ")), key=len, reverse=True
    ):
        found = [warning.replace(source, Path(source).name) for warning in found]
    return found


def _exit_in_order(number: int, _: object) -> None:
    """Unwinds, so that we clean up. In a loop it waits its turn: an exit inside a callback can be lost."""
    try:
        asyncio.get_running_loop().call_soon_threadsafe(sys.exit, 128 + number)
    except RuntimeError:
        sys.exit(128 + number)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _check_combination(given: set[str], flags: _Flags) -> None:
    has_files, has_parties = bool(flags.inputs), flags.peers and given & _REMOTE
    for name in ("dataset", "keep_secret", "resume"):
        if name in given and not has_parties:
            raise InputError(f"{_flag(name)} needs parties that outlast this command; add --peers and --as")
    if given & {"name", "key"} and not has_parties:
        raise InputError("running parties need both --peers FILE and --as NAME; for files, type --peers")
    for name in ("purpose", "wait", "few_patients"):
        if name in given and not given & {"dataset", "resume"}:
            raise InputError(f"{_flag(name)} is for a study that owners approve; add --dataset")
    if "owners" in given and "dataset" not in given:
        raise InputError("--owners chooses among the parts of a dataset; add --dataset")
    if has_files and "dataset" in given:
        raise InputError("give files or --dataset, not both; `share` adds a file to a dataset")
    if "keep_secret" in given and "out" in given:
        raise InputError("--keep-secret reveals no model for --out to write; give one of them")
    if "keep_secret" in given and "table" in given:
        raise InputError("--keep-secret reveals no table for --table to write; give one of them")
    for name in () if has_files else _FILE_OPTIONS:
        if name in given and not (name in OUTCOME_OPTIONS and given & {"dataset", "resume"}):
            raise InputError(f"{_flag(name)} says how to read a file, and none is given")


def _check_same_job(analysis: str, typed: Mapping[str, Any], given: set[str], job: "Started") -> None:
    """A resumed job keeps its settings. They may be typed again, but not changed."""
    settings = job.options.settings() | {
        "owners": tuple(job.plan.owners),
        "dataset": job.dataset,
        "log2": job.plan.log2,
    }
    if (command := job.options.analysis.name) != analysis:
        raise InputError(f"job {job.job} was started by run-{command}; resume it with that command")
    for name in sorted(given & settings.keys()):
        if settings[name] != typed[name]:
            its = "none" if settings[name] is None or settings[name] is False else settings[name]
            raise InputError(
                f"job {job.job} has another {_flag(name)} ({str(its)[:100]}); "
                "leave that out, or start a new job"
            )
    if job.options.keep_secret and (files := given & {"out", "table"}):
        raise InputError(f"job {job.job} keeps its model secret; leave out {_flag(min(files))}")
