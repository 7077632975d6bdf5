"""What an owner is warned of, beyond what the parties wrote into the study: it depends on who reads.

Two studies are compared by their patients and columns. How they were typed plays no part.
"""

from collections.abc import Iterator, Sequence

from aby3async._analyses.contract import FEW_PATIENTS
from aby3async._data.names import counted, loose
from aby3async._service.review.size import PATIENTS_PER_COLUMN
from aby3async._service.review.states import StudyState
from aby3async._service.wire.studies import UNTIL, Proposal

_LEAST_PER_COLUMN = 3  # the default floor, which the part would have to meet alone
_SUBTRACTED = "The two results can be subtracted from each other"


def warnings(study: StudyState, everything: Sequence[StudyState], reader: str) -> list[str]:
    """The analyst reads those of all owners, as far as its own studies show them."""
    ours = study.proposal.abridged()
    owners = [owner for owner in ours.parts if owner != ours.analyst and reader in (owner, ours.analyst)]
    found = [*ours.concerns, *(_of_the_analyst(ours) if owners else ())]
    for owner in owners:
        others = [
            each.proposal.abridged()
            for each in everything
            if each.proposal.digest != ours.digest and _may_give_a_result(each, owner)
        ]
        found += [
            *_of_a_small_part(ours, owner),
            *_of_twins(ours, others, owner),
            *_of_a_series(ours, others),
        ]
    return list(dict.fromkeys(found))


def _may_give_a_result(study: StudyState, owner: str) -> bool:
    """Another owner's refusal is no safeguard, since it can be taken back without this one's word."""
    if owner not in study.standings or owner == study.proposal.analyst:
        return False
    stopped = study.standing == "replaced" or study.standings[owner] in ("declined", "ended")
    return study.has_run or not stopped


def _of_the_analyst(study: Proposal) -> Iterator[str]:
    if own := study.owners.get(study.analyst):
        yield (
            f"It holds {counted(own, 'row')} of the analyst's own, which nobody can check. Made-up rows can "
            "draw out a single patient's values and outcome."
        )
    if study.options.keep_secret and not study.outputs:
        yield "Predictions give the secret model's coefficients away, although they are listed as not opened."


def _of_a_small_part(study: Proposal, owner: str) -> Iterator[str]:
    """It must be said now: the study without that part is never shown to its owner."""
    own, everyone, columns = study.owners[owner], study.guarded_samples, study.terms + study.features
    if own < everyone and (own < FEW_PATIENTS or own < _LEAST_PER_COLUMN * columns <= everyone):
        yield (
            f"{owner}'s part has only {counted(own, 'patient')}. A near twin of this study without that part "
            f"needs no approval from {owner}. {_SUBTRACTED}, which can give away single patients' values. "
            "So can this one alone, if the analyst knows the other parts."
        )


def _of_twins(study: Proposal, others: Sequence[Proposal], owner: str) -> Iterator[str]:
    """One warning for each kind of twin, which names the newest."""
    twins: dict[str, list[Proposal]] = {}
    for other in others:
        if danger := _danger(study, other, owner):
            twins.setdefault(danger, []).append(other)
    for danger, [*earlier, twin] in twins.items():
        where = "" if twin.dataset == study.dataset else f" of the dataset {twin.dataset}"
        more = f" and {len(earlier):,} more" if earlier else ""
        yield f"It is a near twin of study {twin.id}{where}{more}. {danger}"


def _danger(ours: Proposal, theirs: Proposal, owner: str) -> str | None:
    if not (_columns(ours) & _columns(theirs) or (ours.features and theirs.features)):
        return None
    same_dataset, both_wide = ours.dataset == theirs.dataset, ours.is_wide and theirs.is_wide
    through_gaps = both_wide and (ours.leaves_out or theirs.leaves_out)
    if not same_dataset or ours.parts[owner] != theirs.parts[owner]:
        if through_gaps or abs(ours.owners[owner] - theirs.owners[owner]) < FEW_PATIENTS:
            return (
                f"They use two uploads of {owner}'s, whose patients may differ by only a few. {_SUBTRACTED}, "
                "which gives away the values and outcomes of those who were added, removed or corrected."
            )
        return None
    if through_gaps and _named(ours) != _named(theirs):
        return (
            f"Gaps in their covariates or outcomes may make their patients differ by only a few. "
            f"{_SUBTRACTED}, which gives away those patients' values and outcomes."
        )
    alike = _same_model(ours, theirs) and abs(ours.guarded_samples - theirs.guarded_samples) < FEW_PATIENTS
    if both_wide or alike:
        return f"{_SUBTRACTED}, which can give away far more than either does."
    return None


def _of_a_series(study: Proposal, others: Sequence[Proposal]) -> Iterator[str]:
    """Many small models add up to a wide one, which would have been warned of."""
    series = [other for other in others if other.dataset == study.dataset and not other.is_wide]
    alone, together = _breadth([study]), _breadth([study, *series])
    if not study.is_wide and alone <= study.guarded_samples / PATIENTS_PER_COLUMN < together:
        yield (
            f"Together with the other studies of {study.dataset}, it uses {together:,} columns of "
            f"{counted(study.guarded_samples, 'patient')}. Somebody who already holds the patients' values "
            "may be able to work out their outcomes from all these results."
        )


def _same_model(ours: Proposal, theirs: Proposal) -> bool:
    """Strata and batches choose among the patients, as gaps do."""
    analysis, other = ours.options.analysis, theirs.options.analysis
    if analysis.name != other.name:
        return False
    strata = set(map(loose, (*analysis.needs().groupings, *other.needs().groupings)))
    same_columns = _columns(ours) ^ _columns(theirs) <= strata and ours.features == theirs.features
    return same_columns or (analysis.in_batches and analysis != other)


def _breadth(studies: Sequence[Proposal]) -> int:
    """The terms and features of them all, and any further outcomes."""
    named = {name for study in studies for name in _named(study)}
    chosen = {loose(name) for study in studies for name in study.feature_names} - named
    levels = max(study.terms - len(study.covariates) for study in studies)
    features = max(len(chosen), *(study.features for study in studies))
    return len(named) - len(studies[0].outcome.split(UNTIL)) + levels + features


def _named(study: Proposal) -> set[str]:
    return set(map(loose, (*study.outcome.split(UNTIL), *study.covariates)))


def _columns(study: Proposal) -> set[str]:
    return _named(study) | set(map(loose, study.feature_names))
