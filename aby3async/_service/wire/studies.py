"""A study as owners and analysts are told of it. All of it is public to the parties."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from aby3async._analyses.contract import NEWER
from aby3async._data.terms import SITE
from aby3async._errors import InputError
from aby3async._service.wire.codec import to_json
from aby3async._service.wire.disclosure import Revealed
from aby3async._service.wire.messages import Options

ID_DIGITS = 12
UNTIL = " until "
"""Between the time and the event, in the name of an outcome."""
_LISTED_BYTES = 4096

Standing = Literal["allowed", "approved", "waiting", "declined", "ended", "replaced"]
"""Where a study stands with one owner, from best to worst. `ended` means that the owner's terms no longer
admit the analyst, and `replaced` that the part is another or is withdrawn."""

UseEvent = Literal["unfinished", "job", "repeat", "prediction"]
"""A job is `unfinished` until its output leaves. A `repeat` gave the stored result again."""

CONSENTING = ("allowed", "approved")


def worst(standings: Iterable[Standing]) -> Standing:
    return max(standings, key=get_args(Standing).index)


@dataclass(frozen=True, kw_only=True)
class Proposal:
    digest: str
    """SHA-256 of the analyst, the parts' versions, the options and the outputs. Answers name all of it,
    since an analyst could search for two studies with one short id."""
    analyst: str
    dataset: str
    parts: dict[str, str]
    """The version of each owner's part."""
    owners: dict[str, int]
    """The samples of each."""
    options: Options
    samples: int
    features: int
    terms: int
    covariates: tuple[str, ...]
    outcome: str
    computed: str
    revealed: Revealed
    concerns: tuple[str, ...]
    time: str
    feature_names: tuple[str, ...] = ()
    """The pooled features, unless they are all that each owner has."""
    asked: tuple[str, ...] = ()
    """The owners whose approval was asked for."""
    chosen: bool = False
    """Whether the analyst named the owners."""
    newcomers: tuple[str, ...] = ()
    """The owners that came after the analyst's first study of the dataset, and that it has never named."""
    outputs: tuple[tuple[str, ...], ...] = field(default=(), metadata=NEWER)
    """The tensors that the analyst gets, that stay secret and that the parties see. 0.2.0 recorded none."""
    outcomes: dict[str, str] = field(default_factory=dict, metadata=NEWER)
    """Each owner's own name for the outcome, where that is not `outcome`."""
    leaves_out: bool = field(default=False, metadata=NEWER)

    @property
    def id(self) -> str:
        return self.digest[:ID_DIGITS]

    @property
    def guarded_samples(self) -> int:
        """Those that are not the analyst's own."""
        return self.samples - self.owners.get(self.analyst, 0)

    @property
    def is_wide(self) -> bool:
        return self.options.analysis.is_wide(self.terms, self.features)

    def same_analysis(self, other: "Proposal") -> bool:
        return self.options.analysis.name == other.options.analysis.name

    def fits_digest(self) -> bool:
        """It must be whole: not abridged, and with all its owners."""
        return self.digest == digest_of(self.analyst, self.dataset, self.parts, self.options, self.outputs)

    def abridged(self) -> "Proposal":
        """For a list of studies: a long list of features becomes one phrase that still tells two apart."""
        wanted = self.options.features
        options = (
            replace(self.options, features=_abridged(wanted)) if isinstance(wanted, tuple) else self.options
        )
        return replace(self, options=options, feature_names=_abridged(self.feature_names))


def digest_of(
    analyst: str, dataset: str, parts: Mapping[str, str], options: Options, outputs: Sequence[Sequence[str]]
) -> str:
    return hashlib.sha256(to_json([analyst, dataset, sorted(parts.items()), options, outputs])).hexdigest()


def _abridged(names: tuple[str, ...]) -> tuple[str, ...]:
    if len(content := to_json(names)) <= _LISTED_BYTES:
        return names
    return (f"({len(names):,} names, with the digest {hashlib.sha256(content).hexdigest()[:32]})",)


@dataclass(frozen=True)
class Use:
    event: UseEvent
    job: str
    time: str
    patients: int = 0
    """Those of a prediction."""
    reviewed: bool = False


@dataclass(frozen=True)
class StudyEntry:
    """One party's account of a study."""

    proposal: Proposal
    standings: dict[str, Standing]
    uses: dict[str, Use]
    unnamed_owners: int = 0
    """How many the client is not told of."""
    unnamed_standing: Standing = "allowed"
    """The worst of theirs."""
    reasons: dict[str, str] = field(default_factory=dict, metadata=NEWER)
    """Why owners have declined, in their own words."""

    def seen_by(self, client: str) -> "StudyEntry":
        """Any client can add a part, so only an analyst that names the owners shows them to each other."""
        study = self.proposal
        if client == study.analyst:
            return self
        own = replace(study, outcome=study.outcomes.get(client, study.outcome), outcomes={})
        entry = replace(
            self, proposal=own, reasons={o: why for o, why in self.reasons.items() if o == client}
        )
        return entry if study.chosen else entry.without_other_owners(client)

    def without_other_owners(self, client: str) -> "StudyEntry":
        study = self.proposal
        named = [owner for owner in study.parts if owner in (client, study.analyst)]
        others = [standing for owner, standing in self.standings.items() if owner not in named]
        references = study.options.references.items()
        kept = {name: level for name, level in references if not others or name.casefold() != SITE}
        shown = replace(
            study,
            parts={owner: study.parts[owner] for owner in named},
            owners={owner: study.owners[owner] for owner in named},
            options=replace(study.options, references=kept),
            asked=(client,) if client in study.asked else (),
            newcomers=(),
        )
        return replace(
            self,
            proposal=shown,
            standings={owner: self.standings[owner] for owner in named},
            unnamed_owners=self.unnamed_owners + len(others),
            unnamed_standing=worst([self.unnamed_standing, *others]),
        )


@dataclass(frozen=True)
class StudyCount:
    """So many `StudyEntry` follow."""

    count: int


def no_such_study(id: str, client: str) -> InputError:
    return InputError(f"there is no study {id} that uses data of {client}; `studies` lists them")
