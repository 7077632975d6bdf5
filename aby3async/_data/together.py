"""Reading several sites' files, where one may settle what another leaves open."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from aby3async._data.codings import check_named_classes
from aby3async._data.names import counted
from aby3async._data.options import DataOptions
from aby3async._data.outcomes.classes import PLAIN_POSITIVE
from aby3async._data.read import read_site
from aby3async._data.site import Site
from aby3async._data.survival import OnlyOnesError
from aby3async._data.tables.matrix import NobodyLeftError


def read_together(files: Sequence[Path], options: DataOptions) -> list[Site]:
    """As in R, a file in which every patient has a gap gives no site."""
    results = [_attempt(file, options) for file in files]
    if any(isinstance(each, Site) and each.found and each.found.classes[0] for each in results):
        # That site has 0 for censoring, so one with nothing but 1 has nothing but events.
        events = replace(options, positive=PLAIN_POSITIVE)
        results = [
            _attempt(file, events) if isinstance(each, OnlyOnesError) else each
            for file, each in zip(files, results, strict=True)
        ]
    sites = [each for each in results if isinstance(each, Site)]
    names_differ = len({file.name for file in files}) == len(files)
    for file, each in zip(files, results, strict=True):
        if isinstance(each, Site):
            continue
        if isinstance(each, OnlyOnesError) or not sites:
            raise each
        name = file.name if names_differ else Path(*file.parts[-2:])
        sites[0].left_out += each.samples
        sites[0].notes.append(
            f"warning: left out all {counted(each.samples, 'patient')} of {name}, where {each.reason}"
        )
    check_named_classes(sites)
    return sites


def _attempt(file: Path, options: DataOptions) -> Site | OnlyOnesError | NobodyLeftError:
    try:
        return read_site(file, options)
    except (OnlyOnesError, NobodyLeftError) as error:
        return error
