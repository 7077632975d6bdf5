"""What one party's operator permits. Each party applies its own."""

from dataclasses import dataclass, replace

from aby3async._analyses.contract import FEW_PATIENTS, Floors, Plan
from aby3async._errors import InputError
from aby3async._ring.words import WORD
from aby3async._service.errors import RefusedError

MB = 10**6


@dataclass(frozen=True, kw_only=True)
class Policy:
    """The options of `party`, under the same names."""

    min_samples: int = FEW_PATIENTS
    min_batch_size: int = 8
    min_count: int = 3
    min_samples_per_term: int = 3
    require_review: bool = False
    max_jobs: int = 32
    max_upload_mb: int = 2000
    max_job_mb: int = 16000
    max_client_jobs: int | None = None
    max_client_mb: int | None = None
    """For these two, None means a share of the whole, which `Admission` sets."""
    checkpoint_seconds: int = 5

    def check_upload(self, words: int) -> None:
        if (size := WORD.itemsize * words) > self.max_upload_mb * MB:
            raise RefusedError(
                f"an upload of {size / MB:,.0f} MB is over the limit of {self.max_upload_mb:,} MB; "
                "keep fewer features with --features, or ask the operator to raise --max-upload-mb"
            )

    def floors(self, *, on_own_data: bool) -> Floors:
        floors = Floors(batch_size=self.min_batch_size, samples=self.min_samples)
        if on_own_data:
            return floors
        return replace(floors, count=self.min_count, samples_per_term=self.min_samples_per_term)

    def check_samples(self, plan: Plan) -> None:
        if (samples := plan.guarded_samples) < self.min_samples:
            whose = " of other owners" if plan.own_part else ""
            raise InputError(
                f"training needs at least {self.min_samples:,} samples{whose}, not {samples:,}, since a "
                "model of fewer gives them away; add samples, or ask the operator about --min-samples"
            )

    def check_memory(self, size: int) -> None:
        if size > self.max_job_mb * MB:
            raise RefusedError(
                f"the job needs about {size / MB:,.0f} MB, over the limit of {self.max_job_mb:,} MB; "
                "use fewer features or folds, or ask the operator to raise --max-job-mb"
            )


OWN_DATA = Policy(min_samples=0, min_batch_size=0, max_upload_mb=2**40, max_job_mb=2**40)
"""For local mode, where one user owns the data and the machine."""
