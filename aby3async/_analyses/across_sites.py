"""Whether a column seems to be coded or scaled differently at some site, found on shares.

Each value is reduced to whether it lies above the pooled mean, which no outlier or unit can upset. Each
site is then set against all the others in a 2 × 2 table, and so is its share of gaps. A column's one bit
says that some such table is lopsided, and far beyond chance.
"""

import itertools
from collections.abc import Mapping

import numpy as np

from aby3async._analyses.columns.matrix import Rows
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.contract import DATA_BITS, Inputs, Opening, Plan
from aby3async._data.names import quoted
from aby3async._ring.words import Array
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import constant, engine_of, scale_of
from aby3async._tensor.ops.compare import is_negative
from aby3async._tensor.ops.convert import reinterpret
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.ops.products import matmul
from aby3async._tensor.ops.shape import hstack, stack
from aby3async._tensor.tensor import Tensor

UNLIKE = "unlike"

UNLIKE_OPENING = Opening(
    "for each column, whether some owner seems to code or scale it differently", (UNLIKE,)
)
"""The service adds it to every analysis whose plan compares sites."""

_ROWS_OF_A_SITE, _ROWS_IN_ALL, _FEWEST_ROWS = 300, 3000, 30
_MOST_FEATURES = 30
_CHI_SQUARE = 16
_ODDS_RATIO, _OUTCOME_ODDS_RATIO = 12, 5  # an inverted outcome of 30% has 5.4
_FEWEST_OUT_OF_PLACE = 5  # so that no bit describes a handful of patients


def unlike_columns(inputs: Inputs) -> Tensor:
    """A bit for each of the plan's `named` columns, and then for each compared feature or for all as one."""
    plan = inputs.plan
    rows, sites = _sample(plan)
    outcomes = list(inputs.survival()) if plan.survival else [inputs.labels()]
    terms, features = _term_columns(plan), _compared_features(plan)
    places = np.concatenate([np.arange(len(terms)), len(plan.design.terms) + features])
    numbers = [as_words(each[rows, None]) << DATA_BITS - scale_of(each) for each in outcomes]
    values = hstack([*numbers, as_words(inputs.columns.columns(places)[rows])])
    everyone = constant(engine_of(values), np.ones(len(rows), np.int64))
    gaps = inputs.gaps()[rows] if plan.gaps else None
    used = everyone if gaps is None else as_words(gaps.sum(1) <= 0)

    _, centred = RowWeights(len(rows), used).centred(reinterpret(values, fixed(DATA_BITS)))
    odds = np.full(values.shape[1], _ODDS_RATIO)
    odds[len(outcomes) - 1] = _OUTCOME_ODDS_RATIO
    alarms = _lopsided(is_negative(-as_words(centred)), used, sites, odds)

    named, own_bits = len(plan.named), len(plan.features) <= _MOST_FEATURES
    bit_of = [*range(len(outcomes)), *(len(outcomes) + terms), *(named + own_bits * np.arange(len(features)))]
    bits = np.arange(len(_subjects(plan)))
    counts = alarms @ (np.array(bit_of)[:, None] == bits).astype(np.int64)
    if gaps is not None:
        counts += _lopsided(gaps, everyone, sites, _ODDS_RATIO, mostly=True) @ np.eye(
            named, len(bits), dtype=np.int64
        )
    return as_words(counts > np.where((bits >= named) & (not own_bits), len(features) // 2, 0))


def site_warnings(plan: Plan, opened: Mapping[str, Array]) -> list[str]:
    if not plan.compares_sites:
        return []
    missing = ", or to be mostly missing there" if plan.gaps else ""
    return [
        f"{subject} to be coded or scaled differently at some site{missing}; ask the owners about units and "
        "codes, unless their patients really differ that much"
        for subject, bit in zip(_subjects(plan), opened[UNLIKE].tolist(), strict=True)
        if bit
    ]


def _subjects(plan: Plan) -> list[str]:
    features, few = _compared_features(plan), len(plan.features) <= _MOST_FEATURES
    names = [*plan.named, *(plan.features[place] for place in features.tolist() if few)]
    each = [f"{quoted(name) if name else 'the outcome'} seems" for name in names]
    return each if few or not len(features) else [*each, "most features seem"]


def _compared_features(plan: Plan) -> Rows:
    """Of many, an even spread. Genotypes are matched by their alleles."""
    count = 0 if plan.alleles else len(plan.features)
    return np.arange(min(count, _MOST_FEATURES)) * count // max(min(count, _MOST_FEATURES), 1)


def _term_columns(plan: Plan) -> Rows:
    """For each term but the sites', the place of its covariate."""
    shared = plan.design.covariates[: -1 if plan.design.site_effects else None]
    return np.array([place for place, covariate in enumerate(shared) for _ in covariate.terms], np.intp)


def _sample(plan: Plan) -> tuple[Rows, Array]:
    """Each owner's first rows, which it has shuffled, and a row of 0 and 1 that marks each owner's."""
    most = min(max(_ROWS_IN_ALL // len(plan.owners), _FEWEST_ROWS), _ROWS_OF_A_SITE)
    sizes = np.minimum(list(plan.owners.values()), most)
    starts = itertools.accumulate(plan.owners.values(), initial=0)
    rows = np.concatenate([start + np.arange(size) for start, size in zip(starts, sizes, strict=False)])
    return rows, np.repeat(np.eye(len(sizes), dtype=np.int64), sizes, axis=1)


def _lopsided(
    marks: Tensor, used: Tensor, sites: Array, odds: Array | int, *, mostly: bool = False
) -> Tensor:
    """For each column of 0 and 1: whether any site's share of ones stands out among the rows used.

    With `mostly`, only a share above a half does.
    """
    marked, patients = matmul(sites, marks), matmul(sites, used)
    here, total, all_marked = patients[:, None], patients.sum(), marked.sum(0)
    elsewhere, marked_elsewhere = total - here, all_marked - marked
    along, against = marked * (elsewhere - marked_elsewhere), marked_elsewhere * (here - marked)
    squared = (along - against) * (along - against)  # of total · (observed − expected)
    variance = (here * elsewhere) * (all_marked * (total - all_marked))
    margins = [
        _CHI_SQUARE * variance - squared * total,
        _FEWEST_OUT_OF_PLACE**2 * (total * total) - squared,
        odds * against - along,
        here - 2 * marked if mostly else odds * along - against,
    ]
    beyond_chance, many, higher, other = is_negative(stack(margins))
    return is_negative(-(beyond_chance * many * (higher * other if mostly else higher + other)).sum(0))
