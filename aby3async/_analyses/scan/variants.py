"""What is public of the features that are genotypes: their alleles, and where they lie."""

from typing import NamedTuple

from aby3async._analyses.contract import Plan, unpack_alleles, unpack_locus


class VariantFacts(NamedTuple):
    """What is not known is None. z is for each copy of the `counted` allele."""

    counted: str | None
    other: str | None
    chromosome: str | None
    position: int | None


def variants_of(plan: Plan) -> dict[str, VariantFacts]:
    """By feature. It is empty unless the data names alleles."""
    found = {}
    for name, alleles, locus in zip(
        plan.features, plan.alleles, plan.loci or [""] * len(plan.alleles), strict=False
    ):
        pair = unpack_alleles(alleles)
        found[name] = VariantFacts(
            (pair and pair.counted) or None, (pair and pair.other) or None, *unpack_locus(locus)
        )
    return found
