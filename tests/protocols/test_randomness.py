"""A secret random value is uniform to each party."""

import numpy as np
import pytest

from tests.protocols.catalogue import RANDOM_RESULTS
from tests.protocols.distributions import are_alike_and_uniform, combinations
from tests.protocols.forms import sum_of, xor_of
from tests.protocols.harness import PARTIES, plain_stream, run, seeded_keys
from tests.protocols.removal import STRETCHED, streams_without, zeroed

CASE = RANDOM_RESULTS["random_shares"]
RUNS = 96


def is_uniform_to(party, join, stream):
    """With the party's own keys fixed. Joining also checks that both holders of a share drew the same."""
    own_keys = {holders: key for holders, key in seeded_keys("own").items() if party in holders}
    inputs = CASE.inputs(0)
    values = np.stack(
        [
            join(run(CASE.protocol, *inputs, keys=seeded_keys(seed) | own_keys, stream=stream).results)
            for seed in range(RUNS)
        ]
    )
    neighbours = combinations(values[:, ::2], values[:, 1::2], 2**64)
    return all(map(are_alike_and_uniform, [values, *(mix for _, mix in neighbours)]))


@pytest.mark.parametrize("join", [sum_of, xor_of])
@pytest.mark.parametrize("party", PARTIES)
def test_the_value_is_uniform_to_each_party_thanks_to_the_stream_that_it_lacks(party, join):
    others = tuple(other for other in PARTIES if other != party)
    assert is_uniform_to(party, join, plain_stream)
    for remove in (zeroed, STRETCHED[0]):
        assert not is_uniform_to(party, join, streams_without(others, {0: remove}))
