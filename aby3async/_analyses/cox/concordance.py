"""Harrell's concordance, as R's survival package counts it. Neither count is opened, only their ratio.

An event is compared with each patient of its stratum who was followed for longer, or was censored at the
same time. The pair is concordant if the event has the higher score, and counts half if the scores tie.
"""

import numpy as np

from aby3async._analyses.cox.risk_sets import RiskSets
from aby3async._analyses.validation.ranking import TIE, score_keys
from aby3async._analyses.validation.rates import in_rate_steps
from aby3async._tensor.core.graph import constant, engine_of
from aby3async._tensor.ops.pairs import rising_pairs
from aby3async._tensor.ops.products import column_products
from aby3async._tensor.ops.shape import concatenate
from aby3async._tensor.tensor import Tensor

_RESOLUTION_BITS = 17  # scores within 3e-5 are tied
_KEY_BITS = 24  # and so are those beyond ±64
_MOST_FINER_BITS = 6


def concordance(sets: RiskSets, scores: Tensor, ridge: float = 0) -> Tensor:
    """Of scores in the order of `sets`, in `RATE_STEPS`. With no pair to compare it is a half.

    Rounding parts equal scores at random. So each event asks twice how many earlier rows lie below it:
    once from just above its score, and once from just below.

    A `ridge` on all the weights shrinks the scores, so it makes the keys finer in proportion.
    """
    samples, events = len(scores), sets.events
    finer = min(max(int(ridge).bit_length() - 1, 0), _MOST_FINER_BITS)
    bits = _KEY_BITS + finer
    keys = score_keys(scores, _RESOLUTION_BITS + finer, bits)
    ties = sets.ties.sums(constant(engine_of(scores), np.ones(samples, np.int64)))
    outlived_by = sets.ties.sums(sets.used).before if sets.leaves_out else ties.before
    if sets.strata is not None:
        outlived_by -= sets.strata.sums(sets.used).before
        # Earlier strata get higher keys, and so never lie below.
        later_strata = concatenate([sets.strata.breaks, [False]])[::-1].cumsum(0)[::-1]
        keys += later_strata << bits
        bits += (sets.most_strata - 1).bit_length() + 1

    used = sets.used if sets.leaves_out else None
    twice_won = rising_pairs(keys, bits, TIE, ties, asking=events, counted=used)
    pairs = column_products(events, outlived_by)
    none = pairs == 0
    return in_rate_steps(twice_won + none, 2 * (pairs + none))
