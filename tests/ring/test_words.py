"""Fixed-point encoding, against exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aby3async import RangeError
from aby3async._ring.words import VALUE_BITS, decode, encode, from_integers


@given(st.floats(-1, 1, exclude_min=True, exclude_max=True), st.integers(0, 42), st.integers(0, VALUE_BITS))
def test_encoding_rounds_to_the_nearest_multiple(unit, fraction_bits, magnitude):
    value = unit * 2.0 ** (magnitude - fraction_bits)
    nearest = round(Fraction(value) * 2**fraction_bits)
    words = encode(np.array([value]), fraction_bits)
    assert words.tolist() == [nearest % 2**64]
    assert decode(words, fraction_bits).tolist() == [nearest / 2**fraction_bits]


@pytest.mark.parametrize("value", [2.0**40, -(2.0**40), 1234567e9, np.inf, -np.inf, np.nan])
def test_a_value_out_of_range_is_refused_and_not_quoted(value):
    with pytest.raises(RangeError) as refusal:
        encode(np.array([0, value]), 20)
    assert str(refusal.value) == "a value is not finite, or is outside the fixed-point range of ±1.1e+12"


@pytest.mark.parametrize("shape", [(), (0,), (2, 3)])
def test_encoding_keeps_the_shape(shape):
    words = encode(np.full(shape, -1.5), 20)
    assert (words.shape, words.dtype) == (shape, np.uint64)
    np.testing.assert_array_equal(decode(words, 20), np.full(shape, -1.5), strict=True)


def test_integers_are_twos_complement():
    assert from_integers([0, -1, 2**63 - 1, -(2**63)]).tolist() == [0, 2**64 - 1, 2**63 - 1, 2**63]
