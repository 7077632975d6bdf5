"""Which allele a genotype counts, and how sites that count different ones are aligned."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from aby3async._data.names import counted, quoted
from aby3async._errors import InputError

COPIES = 2
"""A count of one allele is this less the count of the other."""


@dataclass(frozen=True, slots=True)
class Alleles:
    """The two alleles of a variant. One that the file does not name is "".

    Its place plays no part in comparisons, since sites may use different builds of the genome.
    """

    counted: str
    other: str = ""
    chromosome: str = field(default="", compare=False, kw_only=True)
    """1 to 22, X, Y, XY or MT, or else as the file writes it. It is "" if it is not known."""
    position: int = field(default=0, compare=False, kw_only=True)
    """0 if it is not known."""

    def flipped(self) -> "Alleles":
        return replace(self, counted=self.other, other=self.counted)

    @property
    def reads_alike_on_both_strands(self) -> bool:
        return {self.counted, self.other} in ({"A", "T"}, {"C", "G"})

    def __str__(self) -> str:
        return f"{self.counted or '?'}/{self.other or '?'}"


def align_alleles(
    features: Sequence[str], alleles_by_source: Mapping[str, Sequence[Alleles | None]]
) -> tuple[list[Alleles | None], dict[str, list[int]]]:
    """What each feature counts in the pooled data, and which features each source must flip.

    Each source gives an entry for each of `features`, None where it names no alleles. The first source
    that names them decides, as does the first that knows the place. A flipped count x becomes `COPIES` − x.
    """
    pooled: list[Alleles | None] = [None] * len(features)
    flips: dict[str, list[int]] = {source: [] for source in alleles_by_source}
    conflicts = []
    for index, held in enumerate(zip(*alleles_by_source.values(), strict=True)):
        if not any(held):
            continue
        named = {source: pair for source, pair in zip(alleles_by_source, held, strict=True) if pair}
        if (agreed := _agreed(list(named.values()))) is None:
            conflicts.append((features[index], named))
            continue
        pooled[index] = _placed(agreed, list(named.values()))
        for source, pair in named.items():
            if not _fits(pair, agreed):
                flips[source].append(index)
    if conflicts:
        name, named = conflicts[0]
        shown = ", ".join(f"{quoted(str(pair))} in {source}" for source, pair in named.items())
        raise InputError(
            f"the alleles of {counted(len(conflicts), 'variant')} cannot be matched: {quoted(name)} has "
            f"{shown}, the counted one first. Put all files on one strand and have them name both alleles "
            "(for a .raw file, PLINK's `--recode A include-alt`), or leave such variants out with --drop"
        )
    return pooled, flips


def _agreed(pairs: Sequence[Alleles]) -> Alleles | None:
    """None unless one pair, in one order or the other, explains what every source names."""
    first = pairs[0]
    if all(pair == first for pair in pairs):
        return first
    whole = next((pair for pair in pairs if pair.counted and pair.other), None)
    if whole is None:
        # Two sources that name A and G alone may be on opposite strands, so neither is flipped.
        counts, others = ({getattr(pair, side) for pair in pairs} - {""} for side in ("counted", "other"))
        if len(counts) > 1 or len(others) > 1 or counts & others:
            return None
        return Alleles(min(counts, default=""), min(others, default=""))
    if not all(_fits(pair, whole) or _fits(pair, whole.flipped()) for pair in pairs):
        return None
    return whole if _fits(first, whole) else whole.flipped()


def _placed(agreed: Alleles, pairs: Sequence[Alleles]) -> Alleles:
    known = max(pairs, key=lambda pair: bool(pair.chromosome) + bool(pair.position))
    if known is agreed:
        return agreed
    return replace(agreed, chromosome=known.chromosome, position=known.position)


def _fits(pair: Alleles, whole: Alleles) -> bool:
    return pair.counted in ("", whole.counted) and pair.other in ("", whole.other)
