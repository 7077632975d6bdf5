"""What a client has at the end of a job."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from aby3async._analyses.account import PatientAccount
from aby3async._analyses.contract import Findings, Plan
from aby3async._data.model_file import Model, Provenance
from aby3async._service.wire.disclosure import Revealed, revealed
from aby3async._service.wire.messages import Options


@dataclass(frozen=True)
class Usage:
    seconds: float
    """From the request to the result, the upload included."""
    rounds: int
    bytes_sent: int
    """By all three parties to each other, before encryption."""
    bytes_uploaded: int
    kernels: str
    """`compiled` if any party used those, and otherwise `numpy`."""


@dataclass(frozen=True)
class Result:
    job: str
    dataset: str | None
    options: Options
    plan: Plan
    first_step: int
    """Above 0 if the job went on from a checkpoint."""
    findings: Findings
    patients: PatientAccount
    cost: Usage
    study: str | None = None
    repeated: bool = False
    """Whether this is the study's stored result."""
    cautions: tuple[str, ...] = ()
    """Warnings about the data, from the parties and from the reading of files."""
    reading: Mapping[str, Any] = field(default_factory=dict)
    """How the files were read, which only the caller knows."""

    @cached_property
    def model(self) -> Model | None:
        """None if it was kept secret, or the analysis makes none."""
        if (model := self.findings.model) is None:
            return None
        plan = self.plan
        provenance = Provenance(f"run-{self.options.analysis.name}", self.outcome, self.settings)
        return replace(model, design=plan.design, alleles=plan.alleles_by_feature(), provenance=provenance)

    @property
    def warnings(self) -> list[str]:
        return [*self.cautions, *self.findings.warnings()]

    @property
    def outcome(self) -> str:
        return self.plan.survival[1] if self.plan.survival else self.plan.outcome

    @property
    def settings(self) -> dict[str, Any]:
        return {**self.options.settings(), **self.reading, "log2": self.plan.log2}

    @property
    def revealed(self) -> Revealed:
        return revealed(self.options, self.plan, self.dataset)
