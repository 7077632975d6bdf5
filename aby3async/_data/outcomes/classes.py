"""The names of the two classes: which spellings mean the same, and whether the sites agree."""

import contextlib
from collections.abc import Mapping

from aby3async._data.names import listed, quoted, tidy, without_point_zero
from aby3async._errors import InputError

Classes = tuple[str | None, str | None]

PLAIN_POSITIVE = "1"
PLAIN_NEGATIVES = ("0", "-1")
_LARGEST_CODE = 1e10

_SYNONYMS = {
    **dict.fromkeys(("true", "yes", "positive", "+1"), PLAIN_POSITIVE),
    **dict.fromkeys(("false", "no", "negative"), "0"),
}


def class_name(text: str) -> str:
    """A label as it is shown."""
    return without_point_zero(tidy(text))


def class_key(text: str) -> str:
    """Equal for labels that mean the same class."""
    key = class_name(text).casefold()
    return _SYNONYMS.get(key, key)


def class_number(name: str) -> float | None:
    """If the name is a number that a column could hold."""
    with contextlib.suppress(ValueError):
        return number if abs(number := float(name)) <= _LARGEST_CODE else None
    return None


def other_than(name: str) -> str:
    """Stands for a class whose number only the shares know."""
    return f"not {name}"


def reconcile_classes(classes_by_source: Mapping[str, Classes]) -> tuple[str, str]:
    """The (negative, positive) names of the pooled data, as the first source to hold each spells it."""
    negative = _agreed_name("negative", {source: pair[0] for source, pair in classes_by_source.items()})
    positive = _agreed_name("positive", {source: pair[1] for source, pair in classes_by_source.items()})
    if negative is None or positive is None or class_key(negative) == class_key(positive):
        held = [name for name in (negative, positive) if name is not None]
        raise InputError(
            f"{', '.join(classes_by_source)}: there is one class only ({listed(held, 1)}), and training "
            "needs two; add samples of the other class, or check --label and --positive"
        )
    return negative, positive


def _agreed_name(role: str, names: Mapping[str, str | None]) -> str | None:
    held = [(source, name) for source, name in names.items() if name is not None]
    for source, name in held[1:]:
        if class_key(name) != class_key(held[0][1]):
            raise InputError(
                f"the {role} class is {quoted(held[0][1])} in {held[0][0]} but {quoted(name)} in {source}, "
                "so they are swapped or there is a third class; use the same two labels and --positive "
                "at every site"
            )
    return held[0][1] if held else None
