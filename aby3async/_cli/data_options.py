"""The options that say how to read data, declared once for every command that reads any."""

import functools
import inspect
from collections.abc import Callable, Collection, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from aby3async._data.names import listed
from aby3async._data.options import CHOICES, DEFAULT_LABEL, DataOptions
from aby3async._data.site import Site
from aby3async._errors import InputError

_Result = TypeVar("_Result")


def _option(flag: str, metavar: str | None, text: str, panel: str = "Data") -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)


def _choice(name: str, text: str, panel: str = "Data") -> Any:
    return _option(f"--{name}", "|".join(CHOICES[name]), text, panel)


_COLUMNS = "Covariates and survival"
_DOUBT = "Data, where a file leaves doubt"

PositiveFile = Annotated[
    Path | None, _option("--positive-file", "FILE", "One site's positive samples, with --negative-file.")
]
NegativeFile = Annotated[Path | None, _option("--negative-file", "FILE", "The same site's negative samples.")]
Intersect = Annotated[bool, _option("--intersect", None, "Use the features that every site has.")]

# By their fields in DataOptions, which holds the defaults.
_ANNOTATIONS: dict[str, Any] = {
    "label": Annotated[
        str | None,
        _option(
            "--label", "NAME", f"The label's column, or a GEO characteristic's key. Default: {DEFAULT_LABEL}."
        ),
    ],
    "positive": Annotated[
        str | None, _option("--positive", "VALUE", "The positive class, unless 0/1, true/false or yes/no.")
    ],
    "negative": Annotated[
        str | None, _option("--negative", "VALUE", "The negative class; other classes are then left out.")
    ],
    "labels": Annotated[
        Path | None, _option("--labels", "FILE", "Labels from a CLS file, or a table joined on sample id.")
    ],
    "drop": Annotated[
        list[str] | None, _option("--drop", "NAME", "Leave out this column, gene or sample. Repeatable.")
    ],
    "features": Annotated[
        str | None,
        _option("--features", "SET", "all, rotterdam76, rotterdam-er-negative, or a file of names."),
    ],
    "schema": Annotated[
        str | None, _option("--schema", "FILE", "A Table Schema: each column's type, gaps, range and levels.")
    ],
    "na": Annotated[
        list[str] | None,
        _option("--na", "A,B", "The words and numbers that mean a gap, in place of the usual words."),
    ],
    "orientation": Annotated[str, _choice("orientation", "What a row is.")],
    "missing": Annotated[
        str | None,
        _choice(
            "missing",
            "Refuse a gap, fill in the site's mean or 0, or drop the sample. By default, share keeps the "
            "gaps in covariates, run-glm, run-cox and run-scan use complete cases, and genes get the mean.",
        ),
    ],
    "log2": Annotated[bool, _option("--log2", None, "Take log2(x + 1), for counts. Recorded in the model.")],
    "two_model": Annotated[
        bool,
        _option("--two-model", None, "For run-lr: keep ESR1 too, for a second model where it is low."),
    ],
    "covariates": Annotated[
        list[str] | None,
        _option(
            "--covariates",
            "A,B,C",
            "Columns of the file or of --labels, or 'all'. Text is categorical.",
            _COLUMNS,
        ),
    ],
    "categorical": Annotated[
        list[str] | None,
        _option("--categorical", "NAME", "Take this covariate as categorical. Repeatable.", _COLUMNS),
    ],
    "reference": Annotated[
        list[str] | None,
        _option("--reference", "NAME=LEVEL", "The level with no term. Repeatable.", _COLUMNS),
    ],
    "site_effects": Annotated[
        bool, _option("--site-effects", None, "A term for each site but the first.", _COLUMNS)
    ],
    "time": Annotated[
        str | None, _option("--time", "NAME", "The time of follow-up, with --event.", _COLUMNS)
    ],
    "event": Annotated[
        str | None,
        _option("--event", "NAME", "Whether it ended with the event, which --positive names.", _COLUMNS),
    ],
    "id_column": Annotated[
        str | None, _option("--id-column", "NAME", "The column that names the rows, or 'none'.", _DOUBT)
    ],
    "labels_id_column": Annotated[
        str | None, _option("--labels-id-column", "NAME", "The --labels file's column of sample ids.", _DOUBT)
    ],
    "duplicates": Annotated[str, _choice("duplicates", "What to do with a repeated gene name.", _DOUBT)],
    "decimal": Annotated[str, _choice("decimal", "The decimal mark.", _DOUBT)],
    "encoding": Annotated[
        str | None, _option("--encoding", "NAME", "The text encoding, such as cp1251 or shift_jis.", _DOUBT)
    ],
    "sheet": Annotated[
        str | None, _option("--sheet", "NAME", "The sheet, R table or h5ad layer to read.", _DOUBT)
    ],
    "labels_sheet": Annotated[
        str | None, _option("--labels-sheet", "NAME", "The same for the --labels file.", _DOUBT)
    ],
}


def with_data_options(
    command: Callable[..., _Result], offered: Collection[str] = tuple(_ANNOTATIONS)
) -> Callable[..., _Result]:
    """Show typer the data options in place of the command's parameter `data: DataOptions`."""
    signature = inspect.signature(command, eval_str=True)
    parameters = [parameter for parameter in signature.parameters.values() if parameter.name != "data"]
    parameters += [
        inspect.Parameter(
            field.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None if field.default == () or field.name in ("label", "missing") else field.default,
            annotation=_ANNOTATIONS[field.name],
        )
        for field in fields(DataOptions)
        if field.name in offered
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> _Result:
        given = {name: value for name in offered if (value := arguments.pop(name)) is not None}
        data = DataOptions(**given, label_given="label" in given, missing_given="missing" in given)
        return command(**arguments, data=data)

    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def read_sites(
    files: Sequence[Path], positive_file: Path | None, negative_file: Path | None, data: DataOptions
) -> list[Site]:
    """A site for each file, and one more for a pair of class files."""
    from aby3async._data.read import read_class_files
    from aby3async._data.together import read_together

    if (positive_file is None) != (negative_file is None):
        raise InputError("--positive-file and --negative-file go together; give both")
    sites = read_together(files, data)
    if positive_file is not None and negative_file is not None:
        sites.append(read_class_files(positive_file, negative_file, data))
    # One site may lack a column that another has. A name that none has is a slip, and would leave in
    # the very column that was meant to go.
    if sites and (unknown := [n for n in data.drop if all(n in site.unmatched_drops for site in sites)]):
        raise InputError(
            f"{', '.join(site.source for site in sites)}: there is no column, gene or sample "
            f"{listed(unknown)}; correct --drop"
        )
    return sites
