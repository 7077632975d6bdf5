"""The entry point. Commands import what they need when they run, so that start-up stays quick."""

import atexit
import gc
import importlib
import io
import sys
from typing import Annotated

import typer

from aby3async._cli.help import GroupedCommand
from aby3async._cli.output.terminal import note, say
from aby3async._errors import Aby3Error, InputError
from aby3async._version import package_version

# Each command's module and function in `commands`, with the arguments of an example.
_COMMANDS = {
    "run_glm.run_glm": "north.csv south.csv --label low --covariates age,race,smoke --table terms.csv",
    "run_cox.run_cox": "north.csv south.csv --time days --event died --covariates age,sex --strata site",
    "run_scan.run_scan": "north.csv south.csv --covariates age --site-effects --table scan.csv",
    "run_lr.run_lr": "north.csv south.csv --label relapse --cv 10 --out model.json",
    "predict.predict": "model.json patients.csv > predictions.csv",
    "draft_schema.draft_schema": "north.csv --categorical stage > schema.json",
    "share.share": "north.csv --dataset relapse --review analyst --peers peers.toml --as north",
    "share.terms": "--dataset relapse --review analyst --expires 2030-01-01 --peers peers.toml --as north",
    "studies.studies": "--peers peers.toml --as north",
    "studies.approve": "3f9c01d27ab4 --peers peers.toml --as north",
    "studies.decline": "3f9c01d27ab4 --peers peers.toml --as north",
    "share.withdraw": "--dataset relapse --peers peers.toml --as north",
    "status.status": "--peers peers.toml --as analyst",
    "setup.init": "trial",
    "setup.keygen": "party0 --address mpc.example.org:9000",
    "setup.fingerprints": "--peers peers.toml",
    "party.party": "--id 0 --peers peers.toml --store store",
    "operator.health": "--id 0 --peers peers.toml",
    "operator.delete_parts": "west --id 0 --peers peers.toml",
    "audit.verify_audit": "store party1.jsonl party2.jsonl",
    "bench.bench": "--batch-size 128 --features 1024",
}


def application(only: str | None = None) -> typer.Typer:
    """If `only` names a command, the others are left out: setting them all up takes a noticeable time."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,  # its tracebacks can print local variables, which may be shares
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    named = [place for place in _COMMANDS if place.split(".")[1].replace("_", "-") == only]
    for place in named or _COMMANDS:
        module, function = place.split(".")
        command = getattr(importlib.import_module(f"aby3async._cli.commands.{module}"), function)
        summary = (command.__doc__ or "").partition("\n\n")[
            0
        ]  # typer would cut it off at the end of the line
        app.command(cls=GroupedCommand, epilog=_COMMANDS[place], short_help=summary)(command)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"aby3async {package_version()}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Three-party secure computation, for private analyses of pooled clinical and genomic data."""


def main() -> None:
    """Exits with 0 on success, 2 for bad input, 3 if approvals are lacking, 130 for Ctrl-C, or else 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the locale cannot spell is no reason to fail
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app = application(*sys.argv[1:2])
        gc.freeze()  # the modules are here to stay, so no collection need walk through them
        app(prog_name="aby3async")
    except Aby3Error as error:
        note(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        note("error: there is not enough memory; use fewer rows or columns, or a larger machine")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        atexit.register(gc.freeze)  # a last collection would only delay the exit
