"""How a study differs from the others of its dataset, by what they compute."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from aby3async._data.names import joined, quoted
from aby3async._service.review.states import StudyState
from aby3async._service.wire.messages import Options
from aby3async._service.wire.studies import Proposal

_CHOOSE_COLUMNS = ("features", "covariates", "label", "time", "event", "intersect")


@dataclass(frozen=True)
class Comparison:
    other: StudyState
    differences: tuple[str, ...]


def compare(study: StudyState, everything: Iterable[StudyState]) -> list[Comparison]:
    """With the dataset's studies that came earlier, are approved or have run. The nearest is first."""
    ours = study.proposal
    comparisons = [
        Comparison(other, tuple(_differences(study, other)))
        for other in everything
        if other.proposal.dataset == ours.dataset
        and other.proposal.digest != ours.digest
        and (other.proposal.time <= ours.time or other.has_run or other.state == "approved")
    ]
    return sorted(
        comparisons, key=lambda each: (not ours.same_analysis(each.other.proposal), len(each.differences))
    )


def settings_by_flag(options: Options) -> dict[str, Any]:
    """But those that only choose columns, since a study names the columns themselves."""
    settings = options.settings() | {"few_patients": options.few_patients}
    return {
        f"--{name.replace('_', '-')}": value
        for name, value in settings.items()
        if name not in _CHOOSE_COLUMNS
    }


def in_words(setting: Any, most: int = 6) -> str:
    if isinstance(setting, dict):
        setting = tuple(f"{name}={quoted(level)}" for name, level in setting.items())
    if isinstance(setting, bool):
        return "on" if setting else "off"
    if setting is None or setting == ():
        return "none"
    if not isinstance(setting, tuple):  # quotes keep the analyst's words apart from ours
        return quoted(setting) if isinstance(setting, str) and not setting.isalnum() else str(setting)
    more = [f"{len(setting) - most:,} more"] if len(setting) > most else []
    return joined([*map(str, setting[:most]), *more])


def _differences(study: StudyState, other: StudyState) -> list[str]:
    ours, theirs = study.proposal.abridged(), other.proposal.abridged()
    found = [] if ours.analyst == theirs.analyst else [f"the analyst is {ours.analyst}, not {theirs.analyst}"]
    found += _of_parts(ours, theirs, all_named=not (study.unnamed_owners or other.unnamed_owners))
    if not ours.same_analysis(theirs):
        return [*found, f"it is run-{ours.options.analysis.name}, not run-{theirs.options.analysis.name}"]
    now, before = _choices(ours), _choices(theirs)
    found += [
        f"{subject} {in_words(value)}, not {in_words(before[subject])}"
        for subject, value in now.items()
        if value != before[subject]
    ]
    if ours.options.purpose != theirs.options.purpose:
        found.append("it states another purpose")
    return found or ["other owners' parts or the outputs differ"]


def _of_parts(ours: Proposal, theirs: Proposal, *, all_named: bool) -> list[str]:
    found, owners = [], ours.parts.keys() | theirs.parts.keys()
    for owner in sorted(owners if all_named else ours.parts.keys() & theirs.parts.keys()):
        if owner not in theirs.parts:
            found.append(f"{owner}'s part is added")
        elif owner not in ours.parts:
            found.append(f"{owner}'s part is left out")
        elif ours.parts[owner] != theirs.parts[owner]:
            sizes = f"{ours.owners[owner]:,} samples, where it had {theirs.owners[owner]:,}"
            found.append(f"{owner}'s part is another upload ({sizes})")
    if not all_named and ours.samples != theirs.samples:
        found.append(f"it pools {ours.samples:,} samples, not {theirs.samples:,}")
    return found


def _choices(study: Proposal) -> dict[str, Any]:
    return {
        "the outcome is": study.outcome,
        "the covariates are": study.covariates,
        "the features are": study.feature_names or ("all" if study.features else None),
        **{f"{flag} is": value for flag, value in settings_by_flag(study.options).items()},
    }
