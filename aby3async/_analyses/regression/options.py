"""The public settings that every exact regression has."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

from aby3async._analyses.columns.precision import MAX_SAMPLES
from aby3async._analyses.solvers.basis import MAX_TERMS
from aby3async._analyses.solvers.penalty import Penalty, Strength
from aby3async._analyses.validation.folds import Validation, check_validation
from aby3async._errors import InputError


@dataclass(frozen=True, kw_only=True)
class RegressionOptions:
    l1: Strength = 0.0
    l2: Strength = 0.0
    cv: Validation = None
    seed: int = 0
    """Draws the folds, and never touches a mask or a key."""

    def __post_init__(self) -> None:
        penalty = self.penalty
        object.__setattr__(self, "l1", penalty.l1)
        object.__setattr__(self, "l2", penalty.l2)
        check_validation(self.cv)
        if isinstance(self.seed, bool) or not isinstance(self.seed, Integral) or not 0 <= self.seed < 2**63:
            raise InputError(f"seed must be a whole number from 0 to {2**63 - 1:,}, not {self.seed!r}")

    @property
    def penalty(self) -> Penalty:
        return Penalty(self.l1, self.l2)

    @property
    def inferential(self) -> bool:
        """Whether the fit has standard errors. With a penalty the usual ones are wrong."""
        return not self.penalty

    def check_shape(self, sites: Sequence[int], terms: int, features: int) -> None:
        """`sites` has the samples of each. Only `features` can have a penalty."""
        samples, free = sum(sites), terms if self.penalty else terms + features
        if not 2 <= samples <= MAX_SAMPLES or terms + features < 1:
            raise InputError(
                f"a fit needs 2 to {MAX_SAMPLES:,} samples and at least one covariate or feature, "
                f"not {samples:,} and {terms + features:,}"
            )
        check_validation(self.cv, sites)
        if free > (most := min(MAX_TERMS, samples - 2)):
            raise InputError(
                f"without a penalty, a fit to {samples:,} samples takes at most {most:,} "
                f"terms, not {free:,}; add --l2 auto to penalise the features, or choose fewer with "
                "--features or --covariates"
            )
        if self.penalty:
            held_out = max(sites) if self.cv == "sites" else -(-samples // self.cv) if self.cv else 0
            self.penalty.check(samples, samples - held_out, features)
