"""From a request to the study that it is: its digest, and the words in which owners read it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from aby3async._analyses.contract import FEW_PATIENTS, Plan
from aby3async._data.names import quoted
from aby3async._errors import InputError
from aby3async._service.errors import RefusedError
from aby3async._service.review.size import promised_patients, size_warnings
from aby3async._service.server.job import Job, off_loop
from aby3async._service.server.pooling import Pooling, plan_pooling
from aby3async._service.store.records import readable, timestamp
from aby3async._service.store.store import key_for
from aby3async._service.wire import disclosure
from aby3async._service.wire.codec import to_json
from aby3async._service.wire.messages import Options
from aby3async._service.wire.studies import UNTIL, Proposal, digest_of

_MAX_BYTES, _MAX_ABRIDGED_BYTES = 8 * 10**6, 500_000


async def spelling_of(
    job: Job, dataset: str, parts: Mapping[str, str], typed: Options, pooling: Pooling
) -> Options:
    """An earlier study that computes the very same is this one, so its options stand for the typed ones.

    One that was proposed without `diagnostics` stays without them, as its owners read it. 1 round.
    """
    own = await off_loop(_earlier_spelling, job, dataset, parts, replace(typed, owners=None), pooling)
    heard = [options for options in await job.exchange(own, Options | None) if options]
    if not heard:
        return typed
    if heard[0] != own and not await off_loop(_computes_the_same, job.client, typed, pooling, heard[0]):
        raise RefusedError("the parties see different studies; install the same version at all three")
    return replace(heard[0], owners=typed.owners)


def study_of(
    analyst: str, dataset: str, parts: Mapping[str, str], options: Options, pooling: Pooling
) -> Proposal:
    sources = pooling.sources
    widest = max(len(source.table.features) for source in sources.values())
    study = draft(analyst, dataset, parts, options, pooling.plan, widest)
    names = {
        owner: UNTIL.join(pooling.outcome.names_at(each.table, each.held)) for owner, each in sources.items()
    }
    study = replace(study, outcomes={owner: name for owner, name in names.items() if name != study.outcome})
    _check_size(study)
    return study


def draft(
    analyst: str, dataset: str, parts: Mapping[str, str], options: Options, plan: Plan, most_features: int = 0
) -> Proposal:
    """`most_features` are those of the widest part. How the parts were chosen is no part of a study."""
    chosen, options = options.owners is not None, replace(options, owners=None)
    outputs = tuple(
        map(tuple, [*disclosure.outputs(options, plan), disclosure.opened_to_parties(options, plan)])
    )
    return Proposal(
        digest=digest_of(analyst, dataset, parts, options, outputs),
        analyst=analyst,
        dataset=dataset,
        parts=dict(parts),
        owners=plan.owners,
        options=options,
        samples=plan.samples,
        features=len(plan.features),
        terms=len(plan.design.terms),
        covariates=tuple(covariate.name for covariate in (*plan.design.covariates, *plan.groupings)),
        outcome=UNTIL.join(plan.survival or [plan.outcome]),
        computed=" ".join([options.analysis.describe(plan), *_rows_in_words(options, plan)]),
        revealed=disclosure.revealed(options, plan, dataset),
        concerns=(*options.analysis.concerns(plan), *size_warnings(options, plan)),
        time=timestamp(),
        feature_names=plan.features if len(plan.features) < most_features else (),
        chosen=chosen,
        outputs=outputs,
        leaves_out=plan.leaves_out,
    )


def _earlier_spelling(
    job: Job, dataset: str, parts: Mapping[str, str], typed: Options, pooling: Pooling
) -> Options | None:
    """The options of the newest such study, unless there is one with the typed options themselves."""
    own = (study for _, study in readable(job.store, key_for("study", job.client), Proposal))
    alike = [study for study in own if (study.dataset, study.parts) == (dataset, parts)]
    if any(to_json(study.options) == to_json(typed) for study in alike):
        return None
    newest_first = sorted(alike, key=lambda study: (study.time, study.digest), reverse=True)
    same_size = (study.options for study in newest_first if study.features == len(pooling.plan.features))
    return next((each for each in same_size if _computes_the_same(job.client, typed, pooling, each)), None)


def _computes_the_same(analyst: str, typed: Options, pooling: Pooling, earlier: Options) -> bool:
    """The other options reach an analysis only through the pooling. A purpose need not be typed again."""
    if typed.purpose not in (None, earlier.purpose) or any(
        getattr(typed, name) != getattr(earlier, name) for name in ("analysis", "keep_secret", "few_patients")
    ):
        return False
    tables = {owner: source.table for owner, source in pooling.sources.items()}
    try:
        return pooling.reads_as(
            plan_pooling(tables, replace(earlier, diagnostics=typed.diagnostics), analyst)
        )
    except InputError:  # an earlier release accepted them
        return False


def _check_size(study: Proposal) -> None:
    """Owners have to fetch it, and cannot remove it."""
    if len(to_json(study)) > _MAX_BYTES or len(to_json(study.abridged())) > _MAX_ABRIDGED_BYTES:
        raise InputError("the study names more than its owners could be shown; give fewer or shorter names")


def _rows_in_words(options: Options, plan: Plan) -> Iterator[str]:
    """In words, because a client of release 0.2.0 is not shown the options that choose an outcome."""
    if options.chooses_outcome and not plan.own_outcome:
        name = UNTIL.join(map(quoted, plan.survival or [plan.outcome]))
        roles = ("the event", "censored") if plan.survival else ("the positive class", "the negative class")
        typed = zip((options.positive, options.negative), roles, strict=True)
        classes = "".join(f", with {quoted(value)} as {role}" for value, role in typed if value is not None)
        yield f"The analyst chose the outcome {name}{classes}."
    if plan.leaves_out:
        yield "Patients who lack the outcome or a covariate are left out in secret."
        promised = promised_patients(options, plan)
        yield (
            f"If an owner has to approve it, it gives no result unless at least {promised:,} remain."
            if promised
            else f"It may use as few as the operators allow ({FEW_PATIENTS} by default)."
        )
