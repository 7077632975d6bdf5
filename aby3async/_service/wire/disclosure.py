"""Who gets what from a job: the analysis's declaration, and what the service itself shows.

The summary, the report, the audit log and an owner's approval all read it from here.
"""

from dataclasses import dataclass

from aby3async._analyses.account import TALLY_OPENING
from aby3async._analyses.across_sites import UNLIKE_OPENING
from aby3async._analyses.contract import Opening, Plan
from aby3async._service.wire.messages import Options


@dataclass(frozen=True)
class Revealed:
    parties: tuple[str, ...]
    client: tuple[str, ...]
    not_opened: tuple[str, ...]
    caveats: tuple[str, ...]


def outputs(options: Options, plan: Plan) -> tuple[list[str], list[str]]:
    """The names of the tensors that the client gets, and of those that stay as a secret model."""
    opened, kept = _to_client(options, plan)
    return _tensors(opened), _tensors(kept)


def opened_to_parties(options: Options, plan: Plan) -> list[str]:
    return _tensors(_to_parties(options, plan))


def revealed(options: Options, plan: Plan, dataset: str | None) -> Revealed:
    declared = options.analysis.disclosure(plan)
    opened, kept = _to_client(options, plan)
    to_all = [opening.what for opening in _to_parties(options, plan)]
    parties = ["the numbers of samples", "the names of features and classes"]
    if plan.design.covariates or plan.groupings:
        parties.append("the names and levels of covariates")
    if plan.allele_counts:
        parties.append("that the features are genotypes")
    if plan.alleles:
        parties.append("the alleles that are counted")
    if plan.loci:
        parties.append("the variants' positions")
    if dataset is None and len(plan.owners) > 1:
        parties.append("the names of the sites")
    parties += ["the options", *to_all]
    client = [*(opening.what for opening in opened), *to_all]
    caveats = ["Some of what is not opened can be worked out from what is.", *declared.caveats]
    if dataset:
        client.append("each owner's number of samples")
    if kept:
        parties.append("whether the job succeeded")
        client.append(declared.predictions)
        caveats.append("Enough predictions give a secret model away.")
    not_opened = (*(declared.withheld if kept else ()), *declared.not_opened)
    return Revealed(tuple(parties), tuple(client), not_opened, tuple(caveats))


def _to_client(options: Options, plan: Plan) -> tuple[list[Opening], list[Opening]]:
    openings = [each for each in options.analysis.disclosure(plan).openings if each.to == "client"]
    openings += [TALLY_OPENING] if plan.tally else []
    openings += [UNLIKE_OPENING] if plan.compares_sites else []
    kept = [each for each in openings if each.model and options.keep_secret]
    return [each for each in openings if each not in kept], kept


def _to_parties(options: Options, plan: Plan) -> list[Opening]:
    return [each for each in options.analysis.disclosure(plan).openings if each.to == "parties"]


def _tensors(openings: list[Opening]) -> list[str]:
    return [name for opening in openings for name in opening.tensors]
