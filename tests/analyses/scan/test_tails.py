"""A row is doubtful where the exact tail of its score is far above the normal one."""

import numpy as np
import pytest
from scipy import stats

from tests.analyses.scan.support import scan


@pytest.mark.parametrize(("samples", "cases"), [(1000, 10), (1000, 990), (400, 200)])
def test_against_the_exact_tail(samples, cases):
    labels = 1 * (np.arange(samples) < cases)
    rare = labels if 2 * cases <= samples else 1 - labels
    tables = [(carriers, hits) for carriers in (3, 10, 40, 150) for hits in range(min(carriers, 10) + 1)]
    x = np.zeros((samples, len(tables)))
    for column, (carriers, hits) in enumerate(tables):
        x[np.flatnonzero(rare)[:hits], column] = x[np.flatnonzero(1 - rare)[: carriers - hits], column] = 7
    found = scan(x, np.empty((samples, 0)), labels)
    carriers, hits = np.array(tables).T
    law = stats.hypergeom(samples, rare.sum(), carriers)
    mid_p = np.minimum(law.sf(hits), law.cdf(hits - 1)) + law.pmf(hits) / 2
    too_small_by = mid_p / stats.norm.sf(np.abs(found.z))
    assert (too_small_by[found.doubtful == 0] < 5).all() and (too_small_by[found.doubtful == 1] > 2).all()
    assert found.doubtful.any() == (2 * cases != samples)


def test_a_strong_symmetric_feature_is_reliable_beside_few_cases():
    rng, labels = np.random.default_rng(0), 1 * (np.arange(1000) < 50)
    x = rng.normal(size=(1000, 8)) + labels[:, None]
    found = scan(x, rng.normal(size=(1000, 1)), labels, top=5, used=np.arange(1000) % 10 > 0)
    assert (found.z > 5).all() and not found.doubtful.any()
