"""Terms of products. They cost no message; `reshare` or `truncate` turns them into shares."""

from collections.abc import Callable

import numpy as np

from aby3async._protocols.shares import Shares
from aby3async._ring.words import Words

Bilinear = Callable[[Words, Words], Words]

_MINUS_TWO = np.array(
    2**64 - 2, np.uint64
)  # numpy takes longer over a Python integer than over a short vector

DOUBLING_BITS = 1
"""A product of points is doubled, which is one more fractional bit."""


def product_term(x: Shares, y: Shares, product: Bilinear = np.multiply) -> Words:
    """This party's three of the nine cross products (ABY3)."""
    term = product(x.first, y.first + y.second)
    term += product(x.second, y.first)
    return term


def to_point(party: int, x: Shares) -> Words:
    """Converts replicated shares to one point on a line (Cramer, Damgård and Ishai, TCC 2005).

    The line f(t) = x0·(1 − t) + x1·(1 + t) + x2 has f(0) = x. Party 0 can compute its slope,
    party 1 f(1) and party 2 f(−1). A point is half the size of shares, and a product of points
    takes one multiplication in place of two.
    """
    point: Words
    if party == 0:
        point = x.second - x.first
    elif party == 1:
        point = x.first + x.first + x.second
    else:
        point = x.first + x.second + x.second
    return point


def point_product_term(party: int, x: Words, y: Words, product: Bilinear) -> Words:
    """A term of 2·x·y, from 2·f(0)g(0) = f(1)g(1) + f(−1)g(−1) − 2·slope(f)·slope(g)."""
    term = product(x, y)
    if party == 0:
        term *= _MINUS_TWO
    return term
