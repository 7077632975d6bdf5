"""How to read a user's files."""

import codecs
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from aby3async._data.names import locate, rejoined, tidy
from aby3async._data.terms import split_references
from aby3async._errors import InputError

DEFAULT_LABEL = "label"
ALL_FEATURES = "all"
ALL_COVARIATES = ("all",)
OUTCOME_OPTIONS = ("label", "positive", "negative", "time", "event")

CHOICES = {
    "orientation": ("auto", "samples", "genes"),
    "missing": ("error", "mean", "zero", "drop"),
    "duplicates": ("error", "first", "mean"),
    "decimal": ("auto", "point", "comma"),
}


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    """The data options of the command line, under the same names. docs/owner/data.md explains each."""

    label: str = DEFAULT_LABEL
    positive: str | None = None
    negative: str | None = None
    labels: Path | None = None
    drop: tuple[str, ...] = ()
    features: str | None = None
    orientation: str = "auto"
    missing: str = "mean"
    log2: bool = False
    two_model: bool = False
    id_column: str | None = None
    labels_id_column: str | None = None
    duplicates: str = "mean"
    decimal: str = "auto"
    encoding: str | None = None
    sheet: str | None = None
    labels_sheet: str | None = None
    covariates: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    reference: tuple[str, ...] = ()
    site_effects: bool = False
    time: str | None = None
    event: str | None = None
    schema: str | None = None
    na: tuple[str, ...] = ()

    label_given: bool = False
    """No option: `label` was typed, even if as its default."""
    missing_given: bool = False
    """No option: `missing` was typed."""
    sharing: bool = False
    """No option: the rows become a part, which needs no outcome if it has covariates."""
    complete_cases: bool = False
    """No option: a sample that lacks a covariate or a time is left out, whatever `missing` says."""

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"--{name} must be one of {', '.join(choices)}, not {value!r}")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)  # refuses codecs such as base64, which are not for text
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding {self.encoding!r} is not a known encoding; try utf-8, cp1252 or shift_jis"
                ) from None
        for name in ("drop", "reference"):
            object.__setattr__(self, name, tuple(getattr(self, name) or ()))
        for name in ("covariates", "categorical", "na"):  # `rejoined` mends a name that holds a comma
            pieces = (tidy(piece) for text in getattr(self, name) or () for piece in text.split(","))
            object.__setattr__(self, name, tuple(pieces if name == "na" else filter(None, pieces)))
        if self.label != DEFAULT_LABEL:
            object.__setattr__(self, "label_given", True)
        if (self.time is None) != (self.event is None):
            raise InputError("--time and --event go together; give both")
        if self.two_model and (self.covariates or self.site_effects):
            raise InputError(
                "--two-model fits the signature alone; leave out --covariates and --site-effects"
            )
        split_references(self.reference, self.covariates)

    @property
    def references(self) -> dict[str, str]:
        """The reference level by covariate."""
        return split_references(self.reference, self.covariates)

    def takes_as_category(self, name: str) -> bool:
        return locate([name], rejoined(self.categorical, [name])) != [None]

    @property
    def covariates_alone(self) -> bool:
        return bool(self.covariates) and self.features is None

    @property
    def covariate_gaps(self) -> str:
        """What `missing` is for covariates, where it may also be "keep"."""
        if self.sharing and not self.missing_given and self.covariates:
            return "keep"
        return "drop" if self.complete_cases else self.missing

    @property
    def time_gaps(self) -> str:
        """No time is ever filled in."""
        if self.covariate_gaps in ("keep", "drop"):
            return self.covariate_gaps
        return "drop" if self.sharing and not self.missing_given else "error"

    def for_complete_cases(self, *, fill_features: bool) -> Self:
        """R's rule, unless the user gave another."""
        if self.missing_given:
            return self
        return replace(self, complete_cases=True, missing=self.missing if fill_features else "drop")
