"""The heads of what a party stores. docs/operator/store.md describes the format.

Stores must stay readable, so a field is never removed or renamed, and a new one has a default.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TypeVar

from aby3async._analyses.contract import Analysis, Plan
from aby3async._service.errors import StoreError
from aby3async._service.store.store import Store, key_for
from aby3async._service.wire.messages import TensorLayout, Train
from aby3async._service.wire.studies import Proposal
from aby3async._service.wire.table import TableHeader
from aby3async._service.wire.terms import Terms

T = TypeVar("T")

CONFIRMED = ".confirmed"
"""Added to a version's key, it names the empty record which says that all three hold that version."""
REQUEST = "request"
CHECKPOINT = "checkpoint-"
_OWNER_SECOND = (key_for("part"), key_for("terms"), key_for("answer"))  # their keys start with the dataset


def timestamp(moment: datetime | None = None) -> str:
    return f"{moment or datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"


@dataclass(frozen=True)
class PartRecord:
    """One owner's part of a dataset. The body is the upload as it came. No table means withdrawn."""

    dataset: str
    owner: str
    allow: tuple[str, ...]
    table: TableHeader | None
    time: str = field(default_factory=timestamp)
    review: tuple[str, ...] = ()
    expires: str | None = None

    @property
    def terms(self) -> Terms:
        """Those of the upload. A `TermsRecord` may have replaced them."""
        return Terms(
            tuple(dict.fromkeys(self.allow)), self.review, self.expires
        )  # format 1 let a name repeat


@dataclass(frozen=True)
class TermsRecord:
    dataset: str
    owner: str
    part: str
    """The version whose terms these replace. A later upload brings its own."""
    terms: Terms
    since: dict[str, str]
    """For each client of the terms, the write since which it has been in them without a break."""
    time: str = field(default_factory=timestamp)


@dataclass(frozen=True)
class AnswerRecord:
    study: str
    """The whole digest."""
    dataset: str
    owner: str
    approved: bool
    since: str = ""
    """For an approval, the analyst's entry in the terms' `since`."""
    expires: str | None = None
    time: str = field(default_factory=timestamp)
    reason: str | None = None
    """For a refusal, in the owner's own words."""


@dataclass(frozen=True)
class ResultRecord:
    """A reviewed study's outputs and its secret model, with a body like a checkpoint's."""

    study: str
    """The whole digest."""
    analyst: str
    dataset: str
    sources: dict[str, str]
    tensors: dict[str, TensorLayout]
    time: str = field(default_factory=timestamp)


@dataclass(frozen=True)
class JobRecord:
    """An unfinished job. The body is the upload, if the data came with the request."""

    job: str
    client: str
    request: Train
    sources: dict[str, str]
    """The version of each owner's part."""
    steps: int = 0
    """All that it will take, or 0 if that is not known."""
    time: str = field(default_factory=timestamp)


@dataclass(frozen=True)
class CheckpointRecord:
    """The body has, for each tensor in turn, the party's first share and then its second."""

    step: int
    tensors: dict[str, TensorLayout]
    time: str = field(default_factory=timestamp)
    adds_to: str = ""
    """The key of the checkpoint whose tensors it needs besides its own."""


@dataclass(frozen=True)
class ModelRecord:
    """A secret model, with a body like a checkpoint's. No plan means withdrawn."""

    name: str
    client: str
    plan: Plan | None
    dataset: str | None = None
    job: str | None = None
    tensors: dict[str, TensorLayout] = field(default_factory=dict)
    analysis: Analysis | None = None
    study: Proposal | None = None
    """A model of a dataset has one, except in format 1."""
    time: str = field(default_factory=timestamp)


def belongs_to(key: str, client: str) -> bool:
    """Whether a record counts towards that client's share of the store, and is deleted with it."""
    kind, _, names = key.partition(".")
    if key.startswith(_OWNER_SECOND):
        names = names.partition(".")[2]
    return f"{kind}.{names}".startswith(key_for(kind, client))


def keys_of(store: Store, client: str) -> list[str]:
    return [key for key in store.keys("") if belongs_to(key, client)]


def readable(store: Store, prefix: str, kind: type[T]) -> Iterator[tuple[str, T]]:
    """The keys and heads of one kind. A damaged record must not stand in the way of the others."""
    for key in store.keys(prefix):
        if not key.endswith(CONFIRMED) and CHECKPOINT not in key:
            with contextlib.suppress(StoreError):
                yield key, store.head(key, kind)
