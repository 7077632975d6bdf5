"""The libraries of the extra `formats`, which are loaded only for a file that needs one."""

import contextlib
import importlib
import shlex
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from aby3async._data.formats.source import reading
from aby3async._errors import InputError


@contextlib.contextmanager
def reading_with(module: str, source: str, kind: str) -> Iterator[Any]:
    """The library, with whatever it raises for a bad file turned into an error that holds no value."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            library = importlib.import_module(module)
        except ImportError:
            raise InputError(
                f"{source} is {kind}, which needs the extra `formats`; install it with: {install_command()}"
            ) from None
        with reading(source, kind):
            yield library


def install_command() -> str:
    """For the very interpreter that is running, which is often not the one on the path."""
    checkout = Path(__file__).parents[3]
    if (checkout / "pyproject.toml").is_file() and (checkout / "bin" / "aby3async").is_file():
        target = ["--editable", f"{checkout}[formats]"]
    else:
        target = ["aby3async[formats]"]
    return shlex.join([sys.executable, "-m", "pip", "install", *target])
