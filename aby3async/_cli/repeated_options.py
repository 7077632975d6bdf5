"""An option that takes one value, given twice. The parser would keep the last without a word."""

from collections.abc import Iterable, Sequence
from typing import Any

from aby3async._cli.output.terminal import note
from aby3async._data.names import listed, quoted
from aby3async._errors import InputError

# Whoever repeats one of these means both values. A script may repeat any other to override it.
_NAMING = (
    "--label", "--labels", "--positive", "--negative", "--time", "--event", "--strata", "--features",
    "--schema", "--positive-file", "--negative-file", "--owners", "--model", "--job",
)  # fmt: skip
_REMEDIES = {
    "--strata": "to stratify by two columns, combine them in one",
    "--owners": "name several with commas between them",
    "--features": "list all the names in one file",
}


def check_repeats(parameters: Iterable[Any], arguments: Sequence[str]) -> None:
    options = [each for each in parameters if each.param_type_name == "option" and not each.is_flag]
    by_flag = {flag: option for option in options for flag in option.opts}
    values: dict[str, list[str]] = {}
    words = iter(arguments)
    while (word := next(words, "--")) != "--":
        flag, joined, value = word.partition("=")
        if flag in by_flag:
            values.setdefault(flag, []).append(value if joined else next(words, ""))
    for flag, given in values.items():
        if by_flag[flag].multiple or len(set(given)) == 1:
            continue
        twice = f"{flag} takes one value, and is given {listed(given)}"
        if flag in _NAMING:
            raise InputError(f"{twice}; {_REMEDIES.get(flag, 'give it once')}")
        note(f"warning: {twice}; only the last counts, {quoted(given[-1])}")
