"""A model's opened coefficients with their Wald statistics, for JSON, CSV and the terminal."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

from aby3async._data.names import counted, locate
from aby3async._data.signatures.rotterdam import ESR1, SIGNATURES, WHOLE_SIGNATURE
from aby3async._data.terms import INTERCEPT
from aby3async._display.text import columns

_QUANTILE = NormalDist().inv_cdf(0.975)
_LARGEST_EXPONENT = 709  # of a float
_SMALLEST_P = 2e-16  # as R prints it
_STARS = ((0.001, "***"), (0.01, "**"), (0.05, "*"), (0.1, "."))
_MOST_FEATURES = 10


@dataclass(frozen=True)
class Term:
    """A coefficient in the data's own units. After a penalised or weighted fit it has no `se`."""

    name: str
    coef: float
    se: float | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        """Of the 95% Wald interval. Without `se`, both are the coefficient."""
        margin = _QUANTILE * (self.se or 0)
        return self.coef - margin, self.coef + margin

    def statistics(self) -> dict[str, float]:
        """`se`, `z`, `p`, and `low` and `high` of the 95% Wald interval. Empty without `se`."""
        if not self.se:
            return {}
        z, (low, high) = self.coef / self.se, self.bounds
        return {"se": self.se, "z": z, "p": two_sided(z), "low": low, "high": high}


@dataclass(frozen=True)
class TermsTable:
    terms: Sequence[Term]
    ratio: str
    """What e^coef is called, such as "Odds ratio"."""
    penalised: int = 0
    """How many terms, at the end, had a penalty."""

    @property
    def inferential(self) -> bool:
        return any(term.se for term in self.terms)

    def fields(self) -> list[dict[str, str | float]]:
        return [{"name": term.name, "coef": term.coef, **term.statistics()} for term in self.terms]

    def rows(self) -> Iterable[Sequence[str | float | None]]:
        """For `--table`."""
        ratio = self.ratio.lower().replace(" ", "_")
        if not self.inferential:
            yield ("name", "coef", ratio)
            yield from ((term.name, term.coef, exponential(term.coef)) for term in self.terms)
            return
        yield ("name", "coef", "se", "z", "p", "low", "high", ratio, f"{ratio}_low", f"{ratio}_high")
        for term in self.terms:
            found = term.statistics()
            ratios = map(exponential, (term.coef, found["low"], found["high"]))
            yield (term.name, term.coef, *found.values(), *ratios)

    def leading(self, most: int) -> list[Term]:
        """Every term without a penalty, and then the largest of the others that are not zero."""
        free = len(self.terms) - self.penalised
        kept = sorted((term for term in self.terms[free:] if term.coef), key=lambda term: -abs(term.coef))
        return [*self.terms[:free], *kept[:most]]

    def selection(self, most: int) -> str:
        """Says what `leading` leaves out, if anything."""
        kept = sum(bool(term.coef) for term in self.terms[len(self.terms) - self.penalised :])
        said = []
        if kept < self.penalised:
            said.append(f"{kept:,} of {counted(self.penalised, 'feature')} kept a coefficient other than 0.")
        if kept > most:
            said.append(f"The {most} largest of {kept:,} are shown; --table writes them all.")
        return " ".join(said)

    def cells(self, terms: Sequence[Term]) -> list[list[str]]:
        """A header, and a row of figures for each term. The intercept is no ratio."""
        if not self.inferential:
            ratios = ["" if term.name == INTERCEPT else ratio_text(term) for term in terms]
            pairs = zip(terms, ratios, strict=True)
            return [["Estimate", self.ratio], *([figure(term.coef), ratio] for term, ratio in pairs)]
        rows = [["Estimate", "Std. error", "z", "p", self.ratio, "95% interval"]]
        for term in terms:
            found = term.statistics()
            statistics = [figure(found["se"]), f"{found['z']:.2f}", p_text(found["p"])]
            ratios = ["", ""] if term.name == INTERCEPT else [ratio_text(term), interval_text(term)]
            rows.append([figure(term.coef), *statistics, *ratios])
        return rows

    def lines(self) -> list[str]:
        terms = self.leading(_MOST_FEATURES)
        names = ["", *labelled([term.name for term in terms])]
        rows = [[name, *cells] for name, cells in zip(names, self.cells(terms), strict=True)]
        if self.inferential:
            for row, term in zip(rows, [None, *terms], strict=True):
                row.append(_stars(term.statistics()["p"]) if term else "")
        lines = columns(rows, right=range(1, 6))
        if self.inferential:
            lines.append("  p below: " + ", ".join(f"{limit:g} {stars}" for limit, stars in _STARS))
        return [*lines, *filter(None, [self.selection(_MOST_FEATURES)])]


def two_sided(z: float) -> float:
    return math.erfc(abs(z) / math.sqrt(2))


def exponential(x: float) -> float:
    return math.exp(x) if x < _LARGEST_EXPONENT else math.inf


def figure(value: float) -> str:
    return f"{value:#.4g}".rstrip(".") if value else "0"


def ratio_text(term: Term) -> str:
    return _ratio(term.coef, term)


def interval_text(term: Term) -> str:
    return " to ".join(_ratio(bound, term) for bound in term.bounds)


def p_text(p: float) -> str:
    return f"<{_SMALLEST_P:g}" if p < _SMALLEST_P else f"{p:.1e}" if p < 0.001 else f"{p:.3f}"


def gene_symbols(names: Sequence[str]) -> list[str | None]:
    """The present symbol of each name that is a probe of the Rotterdam signature, or ESR1's."""
    genes = [gene for gene in (*SIGNATURES[WHOLE_SIGNATURE], ESR1) if len(gene) > 1]
    places = locate([gene[0] for gene in genes], names)
    found = {place: gene[-1] for place, gene in zip(places, genes, strict=True)}
    return [found.get(place) for place in range(len(names))]


def labelled(names: Sequence[str]) -> list[str]:
    pairs = zip(names, gene_symbols(names), strict=True)
    return [f"{name} ({symbol})" if symbol else name for name, symbol in pairs]


def _ratio(logarithm: float, term: Term) -> str:
    """With enough digits to tell it from 1, as a term in small units needs."""
    if 0 < (reach := max(map(abs, term.bounds))) < 0.1:
        return f"{math.exp(logarithm):.{min(1 - math.floor(math.log10(reach)), 12)}f}"
    return f"{exponential(logarithm):#.3g}".rstrip(".")


def _stars(p: float) -> str:
    return next((stars for limit, stars in _STARS if p < limit), "")
