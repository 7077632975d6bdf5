"""The features that a command asks for. A job on a stored dataset needs this, and none of the readers."""

import os
from pathlib import Path

from aby3async._data.names import quoted
from aby3async._data.options import ALL_FEATURES, DataOptions
from aby3async._data.signatures.rotterdam import SIGNATURES, WHOLE_SIGNATURE
from aby3async._errors import InputError


def wanted_features(options: DataOptions) -> str | list[str] | None:
    """What `--features` asks for, as `select_features` takes it. None means every feature."""
    choice = options.features
    if choice is None or choice == ALL_FEATURES:
        return WHOLE_SIGNATURE if options.two_model else None
    if choice.casefold() in SIGNATURES:
        if options.two_model and choice.casefold() != WHOLE_SIGNATURE:
            raise InputError(f"--two-model needs the whole signature; give --features {WHOLE_SIGNATURE}")
        return choice.casefold()
    if not os.path.exists(choice):
        raise InputError(
            f"--features {quoted(choice)} is neither a file nor a signature; give {ALL_FEATURES}, "
            f"{', '.join(SIGNATURES)}, or a file with one name a line"
        )
    from aby3async._data.name_list import read_name_list

    return read_name_list(Path(choice), options.encoding)
