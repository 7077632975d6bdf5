"""How the result of any regression reads: its table of terms, its penalty and its Methods paragraph."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

from aby3async._analyses.account import account_of
from aby3async._analyses.contract import Findings, Plan
from aby3async._analyses.presentation.forest import term_sections
from aby3async._analyses.presentation.terms_table import Term, TermsTable
from aby3async._analyses.regression import words
from aby3async._analyses.regression.options import RegressionOptions
from aby3async._data.names import counted
from aby3async._data.terms import INTERCEPT
from aby3async._display.markup import Markup, tag
from aby3async._display.text import plain
from aby3async._ring.words import Array


class RegressionFindings(Findings):
    measure: ClassVar[str]
    """Of which e^coef is a ratio, such as "odds"."""
    likelihood: ClassVar[str] = "likelihood"

    def __init__(self, options: RegressionOptions, plan: Plan, opened: Mapping[str, Array]) -> None:
        self._settings, self._plan, self._account = options, plan, account_of(plan, opened)
        self._candidates = options.penalty.candidates(self._account.used, len(plan.features))
        self._used, self._steps = self._candidates[int(opened.get("choice", 0))], int(opened["steps"])
        self._terms = self._table_of(opened) if "coef" in opened else None

    def fields(self) -> dict[str, Any]:
        fields = {"iterations": self._steps, "converged": True, **self._figures()}
        fields |= {"l1": self._used.l1, "l2": self._used.l2}
        return fields | ({"terms": self._terms.fields()} if self._terms else {})

    def lines(self) -> list[str]:
        terms = self._terms
        table = ["", plain(self._heading(f"Log {self.measure}")), *terms.lines(), ""] if terms else []
        return [*table, self._fit(), *self._accuracy_lines()]

    def sections(self) -> dict[str, list[Markup]]:
        sections: dict[str, list[Markup]] = {"Coefficients": []}
        if self._terms:
            sections = term_sections(self._terms, self._plan.design)
            measures = self.measure.capitalize(), f"Log {self.measure}"
            for parts, measure in zip(sections.values(), measures, strict=True):
                parts.insert(0, tag("p", self._heading(measure)))
        sections["Coefficients"].append(tag("p", self._fit()))
        return sections | self._accuracy_section() | {"Methods": [tag("p", self._methods())]}

    def warnings(self) -> list[str]:
        return words.choice_warnings(self._used, self._candidates)

    def table(self) -> Iterable[Sequence[str | float | None]]:
        return self._terms.rows() if self._terms else ()

    @abstractmethod
    def _figures(self) -> dict[str, Any]:
        """The family's fields."""

    @abstractmethod
    def _outcome(self) -> str:
        """Follows "Log odds of"."""

    @abstractmethod
    def _goodness(self) -> str:
        """A sentence on the likelihood."""

    @abstractmethod
    def _accuracy_lines(self) -> list[str]: ...

    @abstractmethod
    def _accuracy_section(self) -> dict[str, list[Markup]]: ...

    @abstractmethod
    def _model_sentences(self, patients: str, predictors: str) -> list[str]:
        """They begin the Methods paragraph."""

    @abstractmethod
    def _accuracy_sentences(self) -> list[str]:
        """And these follow those on the fit."""

    def _table_of(self, opened: Mapping[str, Array]) -> TermsTable:
        columns = self._plan.columns
        errors = opened["se"].tolist() if "se" in opened else [None] * len(columns)
        terms = [Term(*row) for row in zip(columns, opened["coef"].tolist(), errors, strict=True)]
        if "intercept" in opened:
            error = float(opened["intercept_se"]) if "se" in opened else None
            terms.insert(0, Term(INTERCEPT, float(opened["intercept"]), error))
        penalised = len(self._plan.features) if self._settings.penalty else 0
        return TermsTable(terms, f"{self.measure.capitalize()} ratio", penalised)

    def _heading(self, measure: str) -> str:
        return f"{measure} of {self._outcome()}, {words.units_in_words(self._plan)}:"

    def _fit(self) -> str:
        options = self._settings
        kind = words.penalty_used(options, self._used) if options.penalty else "Class weights"
        reason = "" if options.inferential else f"{kind}, so there are no standard errors. "
        return f"{reason}{self._goodness()} Converged, after {counted(self._steps, 'step')} in all."

    def _methods(self) -> str:
        options, account = self._settings, self._account
        sentences = self._model_sentences(
            counted(account.used, "patient"), words.predictors_in_words(self._plan)
        )
        sentences += account.sentences()
        if options.penalty:
            sentences.append(words.penalty_sentence(options, self._used, self.likelihood))
            sentences += ["The covariates were not penalised."] if self._plan.design.terms else []
        else:
            sentences.append(f"The {self.likelihood} was maximised by Newton's method.")
        if options.inferential:
            sentences.append(
                f"We report {self.measure} ratios with 95% Wald intervals and two-sided Wald tests."
            )
        return " ".join([*sentences, *self._accuracy_sentences(), words.protocol_sentence()])
