"""The files that go with a PLINK .bed file."""

import os
import re


def companions(source: str) -> list[str]:
    """The other files that are read with this one, if it is named like a .bed file."""
    return [companion_path(source, ending) for ending in (".fam", ".bim") if ".bed" in source.lower()]


def companion_path(source: str, ending: str) -> str:
    stem = re.sub(r"(\.bed)?(\.(gz|bz2|xz|zip))?$", "", source, count=1, flags=re.IGNORECASE)
    names = (stem + ending, stem + ending.upper(), f"{stem}{ending}.gz")
    return next((name for name in names if os.path.exists(name)), names[0])
