"""Every protocol that sends or draws, with its declared cost and its meaning."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aby3async._protocols import (
    bands,
    boolean,
    conversion,
    harmonics,
    one_hot,
    places,
    power_sums,
    powers_of_two,
    radix,
    randomness,
    separable,
    sharing,
    shortening,
    shuffle,
    thresholds,
    truncation,
)
from aby3async._protocols.masked import OPENING_BYTES
from aby3async._protocols.shares import Cost, each
from aby3async._ring.ratio import Ratio
from tests.protocols.forms import as_boolean, as_shares, as_terms, owned_by, sum_of, words, xor_of
from tests.protocols.harness import PARTIES


class Case(NamedTuple):
    protocol: Callable
    """Takes the context, then an input in each of `forms`."""
    forms: tuple
    cost: Cost
    clear: Callable | None
    """The same function on signed integers, or None for a random result."""
    join: Callable = sum_of
    size: int = 48
    """Elements in a view test. A mask missing deep in a circuit is a slight bias, which takes many."""
    rounding: int = 0
    is_mask: Callable = lambda draw: True
    """Whether a draw hides a message. Any other use of randomness needs a test of its own."""

    def secrets(self, seed, size):
        rng = np.random.default_rng([seed, 1])
        return [rng.integers(-(2**41), 2**41, size) for _ in self.forms]

    def inputs(self, seed, blind=0, size=None):
        """Party `blind` holds the same for every seed, unless it owns the input."""
        rng = np.random.default_rng(0)
        pairs = zip(self.forms, self.secrets(seed, size or self.size), strict=True)
        return [form(secret.view(np.uint64), rng, blind) for form, secret in pairs]


def as_bit(secret, rng, blind=0):
    return as_boolean(secret & 1, rng, blind)


def as_boolean_terms(secret, rng, blind=0):
    return as_terms(secret, rng, blind, np.bitwise_xor)


def as_column(secret, rng, blind=0):
    return as_shares(secret[:, None], rng, blind)


def as_boolean_column(secret, rng, blind=0):
    return as_boolean(secret[:, None], rng, blind)


def as_places(secret, rng, blind=0):
    return as_column(np.argsort(secret).astype(np.uint64), rng, blind)


def as_boolean_places(secret, rng, blind=0):
    return as_boolean_column(np.argsort(secret).astype(np.uint64), rng, blind)


def as_narrow_terms(secret, rng, blind=0):
    return [term.astype(places.PLACE) for term in as_terms(secret, rng, blind)]


def as_boolean_bytes(secret, rng, blind=0):
    return [each(lambda share: share.astype(np.uint8), held) for held in as_boolean(secret, rng, blind)]


def as_tags(secret, rng, blind=0):
    return as_boolean(2 * np.argsort(secret).astype(np.uint64) + (secret & 1), rng, blind)


def widened(results):
    return sum_of(results).astype(np.int64)


def bind(protocol, **arguments):
    return functools.wraps(protocol)(functools.partial(protocol, **arguments))


def with_owner(protocol, owner):
    return functools.wraps(protocol)(lambda context, value: protocol(context, owner, value))


def unmoved(context, rows):
    """The pads must hide every message whatever the order is, and a drawn one would cover for a lost pad."""
    return [None if outsider == context.id else np.arange(rows) for outsider in PARTIES]


def with_order(protocol, order=unmoved, **arguments):
    @functools.wraps(protocol)
    def run(context, x):
        return protocol(context, x, order(context, len(x.first)), **arguments)

    return run


def is_pad(draw):
    """The other draws order the rows: see test_shuffle.py."""
    return draw.values.ndim == 2 or draw.values.dtype != np.uint64


def smeared(x):
    return np.array([2 ** value.bit_length() - 1 for value in x.view(np.uint64).tolist()], np.uint64)


def same(x):
    return x


_STEPS = [-(2**40), 2**39]
_RAMP = thresholds.Pieces(
    words(_STEPS)[:, None], Ratio.of([[0], [2**-20], [0]]), words([[-(2**20)], [0], [2**19]])
)
_CIRCUIT = 192


_WAVES = harmonics.Series(np.array([[0.5, 0.25], [0.25, -0.5]]), (False, True), period_bits=41)


def _waves(z):
    """In steps of 2^-20, rounded down from half a step below."""
    angles = np.outer([1, 2], z) * (2 * np.pi / 2**41)
    sines, cosines = _WAVES.amplitudes
    return np.floor(np.stack([sines @ np.sin(angles), cosines @ np.cos(angles)]) * 2**20 - 0.5)


_POWER = powers_of_two.power_of_two(words([powers_of_two.EXPONENTS]))


def _power_of_two(z):
    """Its logarithm in steps of 2^-20, mod 64."""
    return np.floor(z / 2 ** (powers_of_two.EXPONENT_BITS - 20) - 0.5) % 2**26


def _joined_power(results):
    mantissa, exponent = sum_of(results).view(np.int64)
    return np.floor((np.log2(mantissa) - powers_of_two.POWER_BITS + exponent) * 2**20).astype(int) % 2**26


_BANDS = bands.Bands(2, words([[1, 2, 3], [-5, 0, 7]]))


def _by_band(x):
    band = np.searchsorted([4, 16, 64], x % 256, side="right")
    return np.array([[0, 1, 2, 3], [0, -5, 0, 7]])[:, band]


def _ramp(z):
    return np.clip(z, *_STEPS) >> 20


def _shuffling(protocol, boolean=False):
    form, join = (as_boolean_column, xor_of) if boolean else (as_column, sum_of)

    def thinned(secret):
        """Once they are shuffled, two secrets can be told apart only by which bits they use."""
        return secret & secret[0]

    return Case(
        protocol,
        (lambda secret, rng, blind: form(thinned(secret), rng, blind),),
        shuffle.SHUFFLE_COST,
        lambda secret: np.sort(thinned(secret)),
        lambda results: np.sort(join(results).view(np.int64).ravel()),
        is_mask=is_pad,
    )


def _shortening(dropped, spare):
    return Case(
        bind(shortening.shorten, dropped=dropped, spare=spare),
        (as_terms,),
        shortening.shorten_cost(dropped, spare),
        lambda z: (z >> dropped) - 1,
        lambda results: sum_of(results).view(np.int64) >> spare,
        rounding=3,
    )


def _resharing_high(dropped):
    return Case(
        bind(shortening.reshare_high, dropped=dropped),
        (as_terms,),
        shortening.reshare_high_cost(dropped),
        lambda z: (z >> dropped) - 1,
        lambda results: (sum_of(results) << dropped).view(np.int64) >> dropped,
        rounding=3,
    )


SHORTENINGS = {
    f"shorten by {dropped} with {spare} to spare": _shortening(dropped, spare)
    for dropped, spare in [(37, 0), (24, 8), power_sums.SHORTEN_VALUES, power_sums.SHORTEN_SQUARES]
}

_SECRET_BITS, _MULTIPLIER_BITS, _COMPARED_BITS = 41, 14, 12


@functools.wraps(power_sums.power_sum_terms)
def _power_sums(context, terms, multiplier):
    """Each row has one value, and the first multiplier serves them all."""
    first = each(lambda share: share[:1, None], multiplier)
    multipliers = power_sums.Multipliers.of(context.id, first, first)
    rows = terms[:, None] << power_sums.TERM_BITS - _SECRET_BITS
    return (yield from power_sums.power_sum_terms(context, rows, multipliers)).T


def _as_multiplier(secret, rng, blind=0):
    return as_shares((secret.view(np.int64) >> _SECRET_BITS - _MULTIPLIER_BITS).view(np.uint64), rng, blind)


def _powers(values, multipliers):
    """Rounded down from half a step below."""
    x, multiplier = values / 2**_SECRET_BITS, (multipliers[0] >> _SECRET_BITS - _MULTIPLIER_BITS)
    weight = multiplier / 2**_MULTIPLIER_BITS
    return np.floor(np.stack([weight * x, weight * x**2, x**3, x**4]) * 2**_COMPARED_BITS - 0.5)


def _joined_powers(terms):
    scales = np.array(power_sums.sum_scales([_MULTIPLIER_BITS], [_MULTIPLIER_BITS]))
    return sum(terms).view(np.int64) >> scales[:, None] - _COMPARED_BITS


def _on_masked_form(form, opening):
    def case(protocol, cost, clear, **more):
        return Case(protocol, (form,), cost._replace(bytes=cost.bytes + opening), clear, **more)

    return {
        "truncate": case(
            bind(truncation.truncate, ratio=Ratio.of(2**-20)),
            truncation.TRUNCATE_COST,
            lambda z: z >> 20,
            rounding=1,
        ),
        "at_least": case(
            bind(thresholds.at_least, thresholds=_RAMP.breakpoints),
            thresholds.at_least_cost(2),
            lambda z: z >= np.array(_STEPS)[:, None],
        ),
        "piecewise_linear": case(
            bind(thresholds.piecewise_linear, pieces=_RAMP._replace(width=45)),
            thresholds.piecewise_cost(2, 45),
            _ramp,
            rounding=1,
        ),
    }


CASES = {
    **{
        f"share_input of {owner}": Case(
            with_owner(sharing.share_input, owner), (owned_by(owner),), sharing.INPUT_COST, same
        )
        for owner in PARTIES
    },
    "reshare": Case(sharing.reshare, (as_terms,), sharing.RESHARE_COST, same),
    "reshare of Boolean terms": Case(
        bind(sharing.reshare, boolean=True), (as_boolean_terms,), sharing.RESHARE_COST, same, xor_of
    ),
    "reshare of narrow terms": Case(
        sharing.reshare,
        (as_narrow_terms,),
        sharing.RESHARE_COST._replace(bytes=sharing.RESHARE_COST.bytes / 2),
        lambda x: x % 2**32,
        widened,
    ),
    "one_hot": Case(
        bind(one_hot.one_hot, bits=3),
        (as_boolean,),
        one_hot.one_hot_cost(3),
        lambda x: x % 8 == np.arange(8)[:, None],
        widened,
    ),
    "and": Case(boolean.and_, (as_boolean, as_boolean), boolean.AND_COST, np.bitwise_and, xor_of),
    "add": Case(boolean.add, (as_boolean, as_boolean), boolean.ADD_COST, np.add, xor_of, _CIRCUIT),
    "smear": Case(boolean.smear, (as_boolean,), boolean.SMEAR_COST, smeared, xor_of, _CIRCUIT),
    "to_boolean": Case(
        conversion.to_boolean, (as_shares,), conversion.TO_BOOLEAN_COST, same, xor_of, _CIRCUIT
    ),
    "to_arithmetic": Case(
        conversion.to_arithmetic, (as_boolean,), conversion.TO_ARITHMETIC_COST, same, size=_CIRCUIT
    ),
    "sign_bit": Case(
        conversion.sign_bit, (as_shares,), conversion.SIGN_BIT_COST, lambda x: x < 0, xor_of, 1024
    ),
    "bit_to_arithmetic": Case(
        conversion.bit_to_arithmetic, (as_bit,), conversion.BIT_TO_ARITHMETIC_COST, lambda bit: bit & 1
    ),
    "bit_times_value": Case(
        conversion.bit_times_value,
        (as_bit, as_shares),
        conversion.BIT_TIMES_VALUE_COST,
        lambda bit, value: (bit & 1) * value,
    ),
    "fourier": Case(
        bind(separable.separable, separation=harmonics.fourier(_WAVES)),
        (as_shares,),
        harmonics.fourier(_WAVES).cost,
        _waves,
        lambda results: sum_of(results).view(np.int64) >> harmonics.SERIES_BITS - 20,
        rounding=1,
    ),
    "power_of_two": Case(
        bind(separable.separable, separation=_POWER),
        (as_shares,),
        _POWER.cost,
        _power_of_two,
        _joined_power,
        rounding=1,
    ),
    "look_up": Case(
        bind(bands.look_up, bands=_BANDS), (as_shares,), bands.look_up_cost(_BANDS), _by_band, size=512
    ),
    **SHORTENINGS,
    **{f"reshare_high by {dropped}": _resharing_high(dropped) for dropped in (10, 24)},
    "power_sum_terms": Case(
        _power_sums,
        (as_terms, _as_multiplier),
        power_sums.POWER_SUMS_COST,
        _powers,
        _joined_powers,
        rounding=1,
    ),
    "shuffle": _shuffling(shuffle.shuffle),
    **{
        f"reorder {kind} shares {way}": _shuffling(
            with_order(shuffle.reorder, back=back, boolean=boolean), boolean
        )
        for kind, boolean in [("arithmetic", False), ("Boolean", True)]
        for way, back in [("forward", False), ("back", True)]
    },
    "reorder narrow Boolean shares": Case(
        with_order(shuffle.reorder, boolean=True),
        (as_boolean_bytes,),
        shuffle.SHUFFLE_COST._replace(bytes=shuffle.SHUFFLE_COST.bytes / 8),
        lambda x: x % 256,
        lambda results: xor_of(results).astype(np.int64),
        _CIRCUIT,
    ),
    **{f"{name} of shares": case for name, case in _on_masked_form(as_shares, 0).items()},
    **{f"{name} of terms": case for name, case in _on_masked_form(as_terms, OPENING_BYTES).items()},
}
"""Protocols that open nothing. Each gets every general test."""

OPENINGS = {
    **{
        f"reveal to {receivers}": Case(
            bind(sharing.reveal, receivers=receivers, boolean=form is as_boolean),
            (form,),
            Cost(sharing.REVEAL_COST.rounds, len(receivers) * sharing.REVEAL_COST.bytes),
            same,
            lambda results, receivers=receivers: results[receivers[-1]],
        )
        for receivers, form in [((0,), as_shares), ((1, 2), as_boolean), (PARTIES, as_shares)]
    },
    "announce": Case(
        with_owner(sharing.announce, 1),
        (lambda secret, rng, blind: [secret * (party == 1) for party in PARTIES],),
        sharing.ANNOUNCE_COST,
        same,
        lambda results: results[0],
    ),
    "announce_all": Case(
        sharing.announce_all,
        (lambda secret, rng, blind: [secret + party for party in PARTIES],),
        Cost(sharing.ANNOUNCE_COST.rounds, 3 * sharing.ANNOUNCE_COST.bytes),
        same,
        lambda results: results[1][2] - 2,
    ),
}
"""Protocols whose messages are their agreed output. test_sharing.py tests their views."""

RANDOM_RESULTS = {
    "random_shares": Case(
        functools.wraps(randomness.random_shares)(
            lambda context, like: randomness.random_shares(context, like.shape)
        ),
        (as_terms,),
        randomness.RANDOM_COST,
        None,
    ),
    **{
        name: Case(
            with_order(places.open_places, shuffle.draw_order, boolean=form is as_boolean_places),
            (form,),
            places.OPEN_PLACES_COST,
            lambda secret: np.arange(len(secret)),
            lambda results: np.sort(results[0]),
            is_mask=is_pad,
        )
        for name, form in [("open_places", as_places), ("open_places of Boolean shares", as_boolean_places)]
    },
}
"""Protocols whose result must be uniform. test_randomness.py and test_places.py test their views."""


def _agreeing_pairs(secret):
    place, follows = np.argsort(secret.view(np.uint64)), secret & 1
    return np.triu((place[:, None] < place) & (follows[:, None] < follows)).sum()


PASSES = {
    "radix_sort": Case(
        bind(radix.radix_sort, bits=6, digit_bits=3),
        (as_boolean_column,),
        radix.radix_sort_cost(6, 3),
        lambda keys: np.argsort(keys % 2**6, kind="stable")[:, None],
        xor_of,
    ),
    "count_pairs": Case(
        bind(radix.count_pairs, digit_bits=2),
        (as_tags,),
        radix.count_pairs_cost(48, 2),
        _agreeing_pairs,
        lambda results: sum_of(results).sum(keepdims=True),
    ),
}
"""Protocols that open a uniform permutation in each pass. test_radix.py tests their views."""
