import numpy as np
import pytest
from hypothesis import given, strategies

from aby3async._protocols import bands, power_sums
from aby3async._protocols.shortening import reshare_high, shorten
from aby3async._ring.shortening import planes_of, words_of
from tests.protocols.catalogue import CASES, bind
from tests.protocols.distributions import are_alike_and_uniform, combinations
from tests.protocols.forms import as_shares, as_terms, random_words, seeds, signed, sum_of, vectors, words
from tests.protocols.harness import plain_stream, run, seeded_keys
from tests.protocols.removal import repeated, streams_without


def shortened(values, dropped, spare=0, seed=0):
    terms = as_terms(words(values), np.random.default_rng(seed))
    return signed(sum_of(run(bind(shorten, dropped=dropped, spare=spare), terms, seed=seed).results))


@given(vectors(61), strategies.integers(1, 56), seeds)
def test_the_error_is_at_most_one_and_a_half(values, dropped, seed):
    values = [*values, *(sign * (2**62 - 2 ** (dropped + 1) - 1) for sign in (1, -1))] * 8
    for value, result in zip(values, shortened(values, dropped, seed=seed), strict=True):
        assert 2 * abs((result << dropped) - value) <= 3 << dropped


@pytest.mark.parametrize(("dropped", "spare"), [(24, 0), (24, 8), (17, 0), (37, 0), (44, 0)])
@pytest.mark.parametrize("fraction", [0, 0.3, -0.75])
def test_there_is_no_bias(dropped, spare, fraction, kernel_kind):
    results = shortened([round((5 + fraction) * 2**dropped)] * 20_000, dropped, spare)
    assert np.mean(results) / 2**spare == pytest.approx(5 + fraction, abs=0.02)  # over five standard errors


@pytest.mark.parametrize("dropped", [10, 24])
@pytest.mark.parametrize("fraction", [0, 0.3, -0.75])
def test_high_bits_are_reshared_with_no_bias(dropped, fraction):
    terms = as_terms(words([round((5 + fraction) * 2**dropped)] * 20_000), np.random.default_rng(0))
    shares = run(bind(reshare_high, dropped=dropped), terms).results
    errors = (sum_of(shares) << dropped).view(np.int64) / 2**dropped - 5 - fraction
    assert np.abs(errors).max() <= 1.5 and abs(errors.mean()) < 0.02  # over five standard errors


@pytest.mark.parametrize("size", range(1, 9))
def test_packing_keeps_the_low_bytes(size):
    values = random_words(np.random.default_rng(size), 37)
    packed = planes_of(values, size)
    assert packed.nbytes == 37 * size
    assert words_of(packed).tolist() == [value % 256**size for value in values.tolist()]


def first_round_is_uniform(dropped, spare, stream):
    """The general view test cannot line up the bytes that party 2 is sent. Here each is put in its place."""
    case = CASES[f"shorten by {dropped} with {spare} to spare"]
    inputs, own = [case.inputs(secret, blind=2) for secret in (1, 2)], seeded_keys("own")
    runs = [
        run(case.protocol, *inputs[number % 2], keys=own | {(0, 1): seeded_keys(number)[0, 1]}, stream=stream)
        for number in range(96)
    ]

    def received(sender, place):
        sent = [[m.array for m in each.wire if m[:3] == (0, sender, 2)][place] for each in runs]
        return np.stack([words_of(array) for array in sent])

    opened, own_opened = (
        received(1, 0) << dropped,
        np.stack([words_of(m.array) for each in runs for m in each.wire if m[:3] == (0, 2, 1)]),
    )
    share, top_bit, masked = received(0, 0), received(0, 1), (opened >> dropped) + own_opened
    mixes = [(values >> 56 - spare).astype(np.uint8) for _, values in combinations(opened, share, 2**64)]
    mixes += [(share + masked + sign * top_bit).astype(np.uint16) for sign in (1, 2**64 - 1)]
    return all(are_alike_and_uniform(values.view(np.uint8)) for values in mixes)


@pytest.mark.parametrize(
    ("dropped", "spare"), [(24, 8), power_sums.SHORTEN_VALUES, power_sums.SHORTEN_SQUARES]
)
def test_the_parts_of_the_first_round_have_masks_of_their_own(dropped, spare):
    assert first_round_is_uniform(dropped, spare, plain_stream)
    for draw in (1, 2):
        assert not first_round_is_uniform(dropped, spare, streams_without((0, 1), {draw: repeated}))


@pytest.mark.parametrize(("first", "count"), [(0, 32), (20, 13), (5, 1)])
def test_each_band_gives_its_value(first, count):
    slack = 1 << first - 6 if first > 6 else 0
    edges = [1 << first + 2 * band for band in range(count + 1)]
    values = [0, *(edge - 1 - slack for edge in edges), *(edge + slack for edge in edges[:-1])] * 5
    table = words([range(1, count + 1), [-(3**band) for band in range(count)]])
    shares = as_shares(words(values), np.random.default_rng(first))
    result = sum_of(run(bind(bands.look_up, bands=bands.Bands(first, table)), shares).results)
    reached = [sum(value >= edge for edge in edges) for value in values]
    assert signed(result) == [reached, [-(3 ** (band - 1)) if band else 0 for band in reached]]
