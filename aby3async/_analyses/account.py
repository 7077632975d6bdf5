"""What became of the patients and their gaps, as the analyst is told it in the summary, JSON and Methods."""

from collections.abc import Mapping
from dataclasses import dataclass

from aby3async._analyses.contract import SAMPLES, Opening, Plan
from aby3async._data.names import counted, joined
from aby3async._data.site import Filling
from aby3async._ring.words import Array

FILLED, DROPPED = "filled", "dropped"

TALLY_OPENING = Opening(
    "which of these columns had gaps filled, and how many patients were left out before the upload",
    (FILLED, DROPPED),
)
"""The service adds it to every analysis whose plan has a tally."""

_WITH = {Filling.MEAN: "the site's own mean", Filling.ZERO: "0"}


@dataclass(frozen=True)
class PatientAccount:
    used: int
    left_out: int
    by_owners: int
    """Those of `left_out` that never became a part of the dataset."""
    filled: tuple[str, ...]

    def sentences(self) -> list[str]:
        if not self.left_out:
            return [*self.filled]
        said = (
            f"Of {counted(self.used + self.left_out, 'patient')}, {self.used:,} were used, and "
            f"{self.left_out:,} {'was' if self.left_out == 1 else 'were'} left out for lack of the "
            "outcome or of another value, or with --drop."
        )
        early = (
            f"The owners left out {self.by_owners:,} of those when they shared their data, perhaps for a gap "
            "in a column that is not used here."
        )
        return [said, *([early] if self.by_owners else []), *self.filled]


def account_of(plan: Plan, opened: Mapping[str, Array]) -> PatientAccount:
    used, dropped = int(opened.get(SAMPLES, plan.samples)), int(opened.get(DROPPED, 0))
    by_owners = dropped if plan.tally and not plan.tally.of_files else 0
    filled = (*_filled(plan, opened), *_unrecorded(plan))
    return PatientAccount(used, plan.samples - used + dropped, by_owners, filled)


def _filled(plan: Plan, opened: Mapping[str, Array]) -> list[str]:
    if (tally := plan.tally) is None:
        return []
    names, fillers = (*tally.columns, "the features"), dict[tuple[str, str], list[str]]()
    for owner, codes in zip(tally.owners, opened[FILLED].tolist(), strict=True):
        for filling, value in _WITH.items():
            if columns := [name for name, code in zip(names, codes, strict=True) if code == filling]:
                fillers.setdefault((joined(columns), value), []).append(owner)
    return [
        f"Gaps in {columns} were filled with {value}, "
        + ("when the analyst's files were read." if tally.of_files else f"by {joined(owners)}.")
        for (columns, value), owners in fillers.items()
    ]


def _unrecorded(plan: Plan) -> list[str]:
    """Those releases could fill only numbers."""
    owners = [owner for owner in plan.owners if not plan.tally or owner not in plan.tally.owners]
    if not owners or not (plan.features or any(each.levels is None for each in plan.design.covariates)):
        return []
    return [
        f"The data of {joined(owners)} came from aby3async 0.2.0 or earlier, which kept no record of gaps. "
        "Unless it was told otherwise, it filled any gap in a shared number with the site's own mean, and "
        "left out patients who lacked the outcome."
    ]
