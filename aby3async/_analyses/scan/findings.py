"""How the result of `run-scan` reads."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from aby3async._analyses.account import account_of
from aby3async._analyses.contract import Findings, Plan
from aby3async._analyses.presentation.terms_table import figure, labelled, p_text
from aby3async._analyses.regression.words import protocol_sentence
from aby3async._analyses.scan.associations import DISCOVERY_RATE, Association, Associations
from aby3async._analyses.scan.plots import plots
from aby3async._analyses.scan.sortable import sortable_table
from aby3async._analyses.scan.variants import VariantFacts, variants_of
from aby3async._data.names import counted, joined
from aby3async._display.markup import Markup, aside, facts, tag
from aby3async._display.text import columns, plain
from aby3async._ring.words import Array

_IN_TERMINAL, _IN_REPORT = 10, 200
_INFLATED = 1.2
_ENOUGH_FOR_INFLATION = 1000  # with fewer independent tests, chance alone often passes that
_MOST_NAMED = 12
_OPTIMISM = (
    "Choosing features from this scan and then cross-validating on the same patients is optimistic, since "
    "the choice has already seen every label. Validate on other patients."
)
_WHY_EMPTY = (
    "A row is empty if the feature is constant, if the covariates explain it, or if a few patients hold "
    "most of its variance."
)


class ScanFindings(Findings):
    def __init__(self, plan: Plan, opened: Mapping[str, Array]) -> None:
        self._plan, self._account = plan, account_of(plan, opened)
        self.found = Associations(plan.features, opened)
        self._variants = variants_of(plan)

    def fields(self) -> dict[str, Any]:
        found, empty = self.found, dict.fromkeys(("coef", "se", "z", "p", "low", "high", "q"))
        return {
            "converged": True,
            "tested": found.tests if found.complete else None,
            "inflation": found.inflation,
            "q_is_upper_bound": not found.complete,
            "terms": [
                {"name": name, **(_figures(row) if row else empty), **self._facts(name, row)}
                for name, row in found.table()
            ],
        }

    def lines(self) -> list[str]:
        rows = self.found.leading(_IN_TERMINAL)
        labels = labelled([row.feature for row in rows])
        names = [f"{label} {self._alleles(row)}".rstrip() for label, row in zip(labels, rows, strict=True)]
        header = ["", *self._headings()]
        table = columns(
            [header, *([name, *_cells(row)] for name, row in zip(names, rows, strict=True))], range(1, 6)
        )
        if len(self.found) > len(rows):
            table.append(
                f"The {len(rows)} strongest of {len(self.found):,} are shown; --table writes them all."
            )
        inflation = self.found.inflation
        counts = self._counts() + (
            f" The inflation factor is {inflation:.2f}." if inflation is not None else ""
        )
        return ["", plain(self._outcome()), *(table if rows else ()), "", counts, _OPTIMISM]

    def sections(self) -> dict[str, list[Markup]]:
        found = self.found
        cards = {"Features": f"{len(self._plan.features):,}"}
        cards["Tested" if found.complete else "Opened"] = f"{len(found):,}"
        cards[f"q below {DISCOVERY_RATE:g}"] = f"{'' if found.complete else '≥ '}{found.discoveries:,}"
        if found.inflation is not None:
            cards["Inflation factor"] = f"{found.inflation:.2f}"
        overview = [facts(cards, "cards"), tag("p", self._counts())]
        if not len(found):
            return {"Associations": overview}
        rows = found.leading(_IN_REPORT)
        more = f" These are the {len(rows)} strongest; --table writes them all." * (len(found) > len(rows))
        leading = [
            tag("p", self._outcome()),
            sortable_table(
                self._headings(), rows, [_cells(row) for row in rows], list(map(self._alleles, rows))
            ),
            aside(f"Click a heading to sort by it.{more} An estimate is one Newton step from zero."),
        ]
        return {
            "Associations": [*overview, *plots(found, self._loci()), tag("p", _OPTIMISM, class_="notice")],
            "Leading features": leading,
            "Methods": [tag("p", self._methods())],
        }

    def warnings(self) -> list[str]:
        strong = int((~self.found.reliable & (self.found.p * self.found.tests < DISCOVERY_RATE)).sum())
        doubts = (
            f"{counted(strong, 'row')} would be significant, but the normal approximation fails there, "
            "as it does for a rare value when one class is rare; such rows are not reliable, and have no q"
        )
        return [*self._table_warnings(), *([doubts] if strong else [])]

    def _table_warnings(self) -> list[str]:
        found, plan = self.found, self._plan
        if found.complete and 2 * len(found) < len(plan.features):
            return [
                f"{len(plan.features) - len(found):,} of {counted(len(plan.features), 'row')} are empty; "
                "if the features are skewed counts, try --log2, and if they are in tiny units, multiply "
                "them. In a very small study, the floor on patients empties rows too"
            ]
        if len(found) >= _ENOUGH_FOR_INFLATION and (found.inflation or 0) > _INFLATED:
            remedy = "--covariates" if plan.design.site_effects else "--site-effects or --covariates"
            return [
                f"the inflation factor is {found.inflation:.2f}: either very many features go with the "
                f"outcome, or a site, a batch or ancestry confounds them; adjust for those with {remedy}"
            ]
        return []

    def table(self) -> Iterable[Sequence[str | float | None]]:
        yield (*Association._fields, *(VariantFacts._fields if self._variants else ()), "reliable")
        empty = (None,) * (len(Association._fields) - 1)
        for name, row in self.found.table():
            yield (*(row or (name, *empty)), *self._facts(name, row).values())

    def names(self) -> Sequence[str]:
        found = self.found
        rows = found.leading(len(found) if found.chosen else found.discoveries + found.doubtful)
        return [row.feature for row in rows if found.chosen or (row.q is not None and row.q < DISCOVERY_RATE)]

    def _facts(self, name: str, row: Association | None) -> dict[str, Any]:
        """What follows a row's figures."""
        reliable = (row is not None and row.q is not None) if self.found.checked else None
        return (self._variants[name]._asdict() if self._variants else {}) | {"reliable": reliable}

    def _alleles(self, row: Association) -> str:
        variant = self._variants.get(row.feature)
        return f"({variant.counted}/{variant.other or '?'})" if variant and variant.counted else ""

    def _loci(self) -> list[VariantFacts]:
        """Of the rows that are not empty."""
        names = self._plan.features
        return (
            [self._variants[names[place]] for place in self.found.places.tolist()] if self._plan.loci else []
        )

    def _headings(self) -> list[str]:
        return ["z", "p", "q" if self.found.complete else "q at most", "Estimate", "Std. error"]

    def _outcome(self) -> str:
        plan, (negative, positive) = self._plan, self._plan.classes
        unit = (
            "unit of log2(x + 1)" if plan.log2 else "counted allele (named first)" if plan.alleles else "unit"
        )
        return (
            f"Log odds of {plan.outcome or 'class'} = {positive} against {negative} for each {unit}, "
            f"{adjustment_in_words(plan)}:"
        )

    def _counts(self) -> str:
        found, features = self.found, len(self._plan.features)
        doubts = f" The p of {counted(found.doubtful, 'row')} is not reliable, so q leaves it out." * bool(
            found.doubtful
        )
        if not found.complete:
            return (
                f"Only the strongest {len(found):,} of {counted(features, 'feature')} were opened, so each q "
                f"is an upper bound. At least {_have(found.discoveries)} q below {DISCOVERY_RATE:g}.{doubts}"
            )
        tested = f"{len(found):,} of {counted(features, 'feature')} were tested"
        why = f" {_WHY_EMPTY}" if len(found) < features else ""
        return f"{tested}, and {_have(found.discoveries)} q below {DISCOVERY_RATE:g}.{doubts}{why}"

    def _methods(self) -> str:
        plan, (negative, positive) = self._plan, self._plan.classes
        bound = "" if self.found.complete else ", as upper bounds from the strongest features alone"
        features = counted(len(plan.features), "feature")
        doubts = f"These leave out {counted(self.found.doubtful, 'feature')} with an unreliable p-value."
        ending = [*([doubts] if self.found.doubtful else []), *self._account.sentences(), protocol_sentence()]
        outcome = f"{plan.outcome or 'the outcome'} ({positive} against {negative})"
        return (
            f"In {counted(self._account.used, 'patient')}, we tested {features} one "
            f"by one for association with {outcome} by Rao's score test in a logistic regression, "
            f"{adjustment_in_words(plan)}. We report two-sided p-values, one-step estimates, and q-values by "
            f"the method of Benjamini and Hochberg{bound}. {' '.join(ending)}"
        )


def adjustment_in_words(plan: Plan) -> str:
    names = [covariate.name for covariate in plan.design.covariates]
    if len(names) > _MOST_NAMED:
        names = [counted(len(names), "covariate")]
    if not names:
        return "with no adjustment"
    return f"adjusted for {joined(names)}"


def _have(count: int) -> str:
    return f"{count:,} {'has' if count == 1 else 'have'}"


def _figures(row: Association) -> dict[str, float | None]:
    low, high = row.term.bounds
    return {"coef": row.coef, "se": row.se, "z": row.z, "p": row.p, "low": low, "high": high, "q": row.q}


def _cells(row: Association) -> list[str]:
    return [
        f"{row.z:.2f}",
        p_text(row.p),
        "unreliable" if row.q is None else p_text(row.q),
        figure(row.coef),
        figure(row.se),
    ]
