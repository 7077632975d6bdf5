"""What clients and parties say to each other. All of it is public to the parties; shares travel apart.

A client sends one request to all three parties, and they answer alike:

    Share      Accepted, then the client's shares
    Withdraw, SetTerms, Approve, Decline
    Studies    StudyCount, and so many StudyEntry
    Train      Accepted and shares if the data comes along; Started; Progress...; Output and its words;
               for a secret model, the client's Keep. Where approvals are lacking, only Waiting
    Resume     as Train, from Started on
    Describe   ModelCard
    Predict    Accepted, the client's shares, Output and its words
    Status     Inventory

Each ends with Finished and the client's Done, or at any point with Failed. The store holds some
of these classes too, so a field is never removed or renamed, a new one has a default, and no default
ever changes.
"""

import re
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from aby3async._analyses.contract import NEWER, Analysis, Plan
from aby3async._data.names import quoted
from aby3async._data.options import OUTCOME_OPTIONS
from aby3async._errors import InputError
from aby3async._service.wire.table import TableHeader
from aby3async._service.wire.terms import Terms
from aby3async._tensor.core.encoding import Encoding

SHUTTING_DOWN = "is shutting down"

_MAX_WORDS = 2000


def check_name(name: str, kind: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", name):
        raise InputError(
            f"{quoted(name)} cannot name a {kind}: use 1 to 64 ASCII letters, digits, '-', '_' or '.', "
            "starting with a letter or digit"
        )


def _check_words(text: str | None, flag: str) -> None:
    if text is not None and not (text.strip() and len(text) <= _MAX_WORDS):
        raise InputError(f"{flag} takes a text of 1 to {_MAX_WORDS:,} characters")


@dataclass(frozen=True)
class TensorLayout:
    """How to read a tensor's words."""

    shape: tuple[int, ...]
    dtype: Literal["float64", "int64", "bool"]
    fraction_bits: int

    @property
    def encoding(self) -> Encoding:
        return Encoding(np.dtype(self.dtype), self.fraction_bits)


@dataclass(frozen=True, kw_only=True)
class Options:
    """All that a client may choose. With no `features` and no `covariates`, a job has every column."""

    analysis: Analysis
    features: tuple[str, ...] | str | None = None
    """The names to keep, a built-in signature, or "all"."""
    covariates: tuple[str, ...] | None = None
    references: dict[str, str] = field(default_factory=dict)
    site_effects: bool = False
    intersect: bool = False
    keep_secret: str | None = None
    owners: tuple[str, ...] | None = None
    """Whose parts of a dataset to use. By default, all that admit the client."""
    label: str | None = field(default=None, metadata=NEWER)
    positive: str | None = field(default=None, metadata=NEWER)
    negative: str | None = field(default=None, metadata=NEWER)
    time: str | None = field(default=None, metadata=NEWER)
    event: str | None = field(default=None, metadata=NEWER)
    """These five choose the outcome among a dataset's columns. By default it is the owners' own."""
    purpose: str | None = field(default=None, metadata=NEWER)
    """The analyst's own words to the owners."""
    few_patients: bool = field(default=False, metadata=NEWER)
    """The result may rest on so few patients that the owners are warned of it."""
    diagnostics: bool = field(default=False, metadata=NEWER)
    """No flag: the client can read the bits that say when a result misleads."""

    def __post_init__(self) -> None:
        _check_words(self.purpose, "--purpose")
        if self.keep_secret is not None:
            check_name(self.keep_secret, "model")
        if (self.time is None) != (self.event is None):
            raise InputError("--time and --event go together; give both")

    @property
    def chooses_outcome(self) -> bool:
        return any(getattr(self, name) is not None for name in OUTCOME_OPTIONS)

    def settings(self) -> dict[str, Any]:
        """Each under the name of its flag, with underscores."""
        return self.analysis.settings() | {
            "features": self.features,
            "covariates": self.covariates,
            "reference": self.references,
            "site_effects": self.site_effects,
            "intersect": self.intersect,
            "keep_secret": self.keep_secret,
            **{name: getattr(self, name) for name in OUTCOME_OPTIONS},
        }


@dataclass(frozen=True)
class Share:
    dataset: str
    table: TableHeader
    terms: Terms = field(default_factory=Terms)

    def __post_init__(self) -> None:
        check_name(self.dataset, "dataset")


@dataclass(frozen=True)
class SetTerms:
    dataset: str
    terms: Terms

    def __post_init__(self) -> None:
        check_name(self.dataset, "dataset")


@dataclass(frozen=True)
class Approve:
    study: str
    digest: str | None = None
    """Of the study that the parties described to the client. Release 0.2.0 sends none."""

    def __post_init__(self) -> None:
        check_name(self.study, "study")


@dataclass(frozen=True)
class Decline:
    study: str
    reason: str | None = None

    def __post_init__(self) -> None:
        _check_words(self.reason, "--reason")
        check_name(self.study, "study")


@dataclass(frozen=True)
class Studies:
    in_full: str | None = None
    """The id of one study that is not to be abridged."""


@dataclass(frozen=True)
class Withdraw:
    kind: Literal["dataset", "model", "job"]
    name: str

    def __post_init__(self) -> None:
        check_name(self.name, self.kind)


@dataclass(frozen=True)
class Train:
    data: dict[str, TableHeader] | str
    """The tables that follow, by site, or the name of a dataset."""
    options: Options

    def __post_init__(self) -> None:
        if isinstance(self.data, str):
            check_name(self.data, "dataset")
        elif not self.data:
            raise InputError("there is no data to train on")

    @property
    def dataset(self) -> str | None:
        return self.data if isinstance(self.data, str) else None


@dataclass(frozen=True)
class Resume:
    job: str

    def __post_init__(self) -> None:
        check_name(self.job, "job")


@dataclass(frozen=True)
class Describe:
    model: str

    def __post_init__(self) -> None:
        check_name(self.model, "model")


@dataclass(frozen=True)
class Predict(Describe):
    version: str
    samples: int


@dataclass(frozen=True)
class Status:
    pass


Request = (
    Share | Withdraw | SetTerms | Approve | Decline | Studies | Train | Resume | Describe | Predict | Status
)


@dataclass(frozen=True)
class Accepted:
    pass


@dataclass(frozen=True)
class Started:
    job: str
    dataset: str | None
    options: Options
    plan: Plan
    step: int
    """That of the checkpoint which the job goes on from, or 0."""
    resumable: bool
    study: str | None = None
    repeated: bool = False
    """Whether the study's stored result follows, and nothing is computed."""


@dataclass(frozen=True)
class Waiting:
    study: str
    waiting_for: tuple[str, ...]
    declined_by: tuple[str, ...] = ()
    """Those of `waiting_for` who have said no."""
    notes: tuple[str, ...] = ()
    reasons: dict[str, str] = field(default_factory=dict, metadata=NEWER)
    """Those that they gave, in their own words."""


@dataclass(frozen=True)
class Progress:
    step: int
    stage: str = "training"


@dataclass(frozen=True)
class Output:
    tensors: dict[str, TensorLayout]


@dataclass(frozen=True)
class Keep:
    """Only the client knows whether training went well, and so whether the model is worth keeping."""

    wanted: bool


@dataclass(frozen=True, kw_only=True)
class ModelCard(Plan):
    """The data that a secret model was made from."""

    version: str
    analysis: str


@dataclass(frozen=True)
class Finished:
    rounds: int
    bytes_sent: int
    durable: bool
    kernels: str = "numpy"


@dataclass(frozen=True)
class Done:
    """The client has all that it needs, so the job will not be resumed."""


@dataclass(frozen=True)
class Failed:
    kind: Literal["input", "refused", "store", "party", "other"]
    message: str
    party: int
    """The one to blame."""
