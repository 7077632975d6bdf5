"""Whether the normal distribution gives a row's p to within a small factor.

If the score has the skewness γ and the excess kurtosis κ, its tail at z is about exp(γz³/6 + κz⁴/24) times
the normal one (Cramér's series). A row is doubtful if either term passes 1.5, with z held within ±4 so that
strength alone makes no row doubtful. The covariates are taken to be unrelated to the feature, so that

    γ = mean w(1 − 2p) / (mean w)^1.5 · Σx³ / (Σx²)^1.5        κ = mean w(1 − 6w) / (mean w)² · Σx⁴ / (Σx²)²
"""

from aby3async._analyses.columns.row_weights import Count
from aby3async._analyses.scan.null_model import NullModel
from aby3async._analyses.scan.sums import SUM_BITS, Spreads
from aby3async._tensor.ops.bounded import VARIANCE_BITS, inverse_root
from aby3async._tensor.ops.compare import is_negative
from aby3async._tensor.ops.convert import rescale
from aby3async._tensor.ops.order import clip
from aby3async._tensor.ops.products import matmul_to, multiply_to
from aby3async._tensor.ops.shape import concatenate, stack
from aby3async._tensor.tensor import Tensor

_MOST_EXCESS, _FARTHEST_Z = 1.5, 4
_BITS, _FACTOR_BITS = 16, 9  # a factor is below 2^18, since there is at least one case


class Tails:
    def __init__(self, model: NullModel, patients: Count) -> None:
        w = model.weights
        factors = rescale(stack([0 * w + 1, 1 - 2 * model.probabilities, 1 - 6 * w]), _BITS)
        means = patients.mean(matmul_to(factors, w, _BITS), SUM_BITS, below=1)
        root = rescale(inverse_root(rescale(means[:1], VARIANCE_BITS)), _BITS)
        inverse = multiply_to(root, root, _BITS)
        ratios = multiply_to(means[1:], inverse, _BITS)
        self._factors = multiply_to(ratios, concatenate([root, inverse]), _FACTOR_BITS)

    def doubtful(self, z: Tensor, spreads: Spreads) -> Tensor:
        """1 or 0 for each feature. About 25 rounds."""
        t = multiply_to(clip(z, -_FARTHEST_Z, _FARTHEST_Z), 1 / _FARTHEST_Z, _BITS)
        square = multiply_to(t, t, _BITS)
        powers = multiply_to(stack([t, square]), square, _BITS)
        moments = multiply_to(stack([spreads.cubes, spreads.fourth_powers]), self._factors[:, None], _BITS)
        skew, kurtosis = multiply_to(moments, powers, _BITS)

        # s = Σx²/4 lies from ¼ to 1, where 0.45·(s + s²) is within 13% of s^1.5.
        s = rescale(spreads.squares, _BITS)
        s_squared = multiply_to(s, s, _BITS)
        most_skew = (s + s_squared) * (0.45 * 8 * 6 * _MOST_EXCESS / _FARTHEST_Z**3)
        most_kurtosis = s_squared * (16 * 24 * _MOST_EXCESS / _FARTHEST_Z**4)
        skewed, heavy = is_negative(stack([most_skew - skew, most_kurtosis - kurtosis]))
        return skewed + heavy - skewed * heavy
