import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import aby3async as aby
from tests import reference
from tests.tensor.support import (
    TOP,
    UNIT,
    both_signs,
    compute,
    depth,
    holds,
    magnitudes,
    on_grid,
    reals,
    reductions,
    tensors,
)

POSITIVE = magnitudes(UNIT, TOP)
EVERYWHERE = np.concatenate([both_signs(POSITIVE), on_grid(np.linspace(-30, 30, 1201))])
OCTAVES = on_grid(np.arange(-26, 40)[:, None] * np.log(2) + [-UNIT, 0, UNIT]).ravel()

# Ours, the truth, values over the whole domain, and the documented error, relative error and rounds.
FUNCTIONS = {
    "exp": (aby.exp, np.exp, np.r_[EVERYWHERE[EVERYWHERE < 27.7], OCTAVES, on_grid(27.7)], UNIT, 3e-8, 14),
    "log": (aby.log, np.log, POSITIVE, 2 * UNIT, 0, 28),
    "log2": (np.log2, np.log2, POSITIVE, 2 * UNIT, 0, 28),
    "log1p": (np.log1p, np.log1p, POSITIVE - 1, 2 * UNIT, 0, 28),
    "expit": (special.expit, special.expit, EVERYWHERE, 2 * UNIT, 0, 5),
    "sqrt": (aby.sqrt, np.sqrt, np.r_[0, POSITIVE], UNIT, 2e-7, 36),
    "rsqrt": (aby.rsqrt, lambda x: x**-0.5, POSITIVE, UNIT, 2e-7, 36),
    "reciprocal": (aby.reciprocal, lambda x: 1 / x, both_signs(POSITIVE), UNIT, 1e-8, 30),
    "tanh": (aby.tanh, np.tanh, EVERYWHERE, 2 * UNIT, 0, 29),
    "relu": (aby.relu, lambda x: np.maximum(x, 0.0), EVERYWHERE, 0, 0, 3),
    "sigmoid": (aby.sigmoid, reference.sigmoid, EVERYWHERE, 2 * UNIT, 0, 3),
    "sigmoid3": (lambda x: aby.sigmoid(x, 3), lambda x: reference.sigmoid(x, 3), EVERYWHERE, 2 * UNIT, 0, 3),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_over_the_whole_domain(name):
    ours, truth, x, error, relative, rounds = FUNCTIONS[name]
    assert holds(ours, [x], truth(x), error=error, relative=relative, rounds=rounds).rounds == rounds
    if ours in vars(aby).values():
        assert f"{rounds} rounds" in ours.__doc__


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("shape", [(), (0,), (2, 0, 3), (2, 1, 3)])
def test_any_shape(name, shape):
    ours, truth, domain, error, relative, rounds = FUNCTIONS[name]
    x = np.asarray(np.random.default_rng(0).choice(domain, shape))
    holds(ours, [x], truth(x), error=error, relative=relative, rounds=rounds)


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - {"relu"}))
@pytest.mark.parametrize("x", [np.array([1, 2, 27]), np.array([True])])
def test_integers_and_bits_give_floats(name, x):
    ours, truth, _, error, relative, rounds = FUNCTIONS[name]
    holds(ours, [x], truth(x.astype(float)), error=error, relative=relative, rounds=rounds)


@pytest.mark.parametrize("function", [aby.reciprocal, aby.rsqrt])
def test_the_inverse_of_zero_is_zero(function):
    assert compute(function, 0.0, check=False).value == 0


def test_expit_stays_between_0_and_1_and_answers_scipy():
    p = compute(special.expit, both_signs(on_grid(np.linspace(13, 17, 2000)))).value
    assert (p.min(), p.max()) == (0, 1)


def softmax(x, axis):
    terms = np.exp(x - x.max(axis, keepdims=True))
    return terms / terms.sum(axis, keepdims=True)


@given(reductions(reals() | reals(-4, 4)))
def test_softmax(case):
    x, keywords, count = case
    axis, error = keywords["axis"], 2 * UNIT + count * 2.0**-37
    holds(lambda z: aby.softmax(z, axis), [x], softmax(x, axis), error=error, rounds=46 + 3 * depth(count))


def test_softmax_of_large_close_values_and_of_a_long_tail():
    close = on_grid(1e9 + np.random.default_rng(0).normal(size=(20, 10)))
    holds(aby.softmax, [close], softmax(close, -1), error=2 * UNIT, rounds=58)
    tail = np.r_[0.0, np.full(8191, -21.0)]
    assert holds(aby.softmax, [tail], softmax(tail, -1), error=2 * UNIT + 2.0**-24, rounds=72).rounds == 72
    holds(aby.softmax, [np.zeros((3, 0))], np.zeros((3, 0)))


@st.composite
def piecewise_functions(draw, degree):
    edges = sorted(draw(st.sets(st.integers(-12, 12).map(lambda quarters: quarters / 4), max_size=4)))
    polynomial = st.lists(st.floats(-3, 3), min_size=1, max_size=degree + 1)
    return edges, [draw(polynomial) for _ in range(len(edges) + 1)], draw(st.booleans())


def piecewise(x, edges, polynomials, right):
    pieces = np.searchsorted(edges, x, "left" if right else "right")
    return np.choose(pieces, [np.polynomial.polynomial.polyval(x, each) for each in polynomials])


@given(piecewise_functions(1), tensors(reals(-TOP / 4, TOP / 4)))
def test_piecewise_lines(function, x):
    edges, polynomials, right = function
    for z in (x, np.array(edges, float)):
        slopes = piecewise(z, edges, [[*each, 0][1:2] for each in polynomials], right)
        error, wanted = 2 * UNIT + 2.0**-32 * abs(slopes * z), piecewise(z, *function)
        holds(lambda z: aby.piecewise(z, edges, polynomials, right=right), [z], wanted, error=error, rounds=3)


@given(piecewise_functions(4), tensors(reals(-20, 20)))
def test_piecewise_curves(function, x):
    edges, polynomials, right = function
    anchors = np.clip(0, [-np.inf, *edges], [*edges, np.inf])
    distance = abs(x - piecewise(x, edges, anchors[:, None], right))
    error, wanted = 2 * UNIT * sum(distance**k for k in range(5)), piecewise(x, *function)
    holds(lambda z: aby.piecewise(z, edges, polynomials, right=right), [x], wanted, error=error, rounds=11)


def test_a_curve_is_not_evaluated_outside_its_piece():
    x, function = np.array([-TOP, 0.5, TOP]), ([-1, 1], [[-1], [0, 0, 0, 1], [1]])
    holds(lambda z: aby.piecewise(z, *function), [x], [-1, 0.125, 1], error=4 * UNIT, rounds=9)
