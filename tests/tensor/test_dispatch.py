"""numpy's functions reach ours, and everything that cannot work says so."""

import copy
import inspect
import math
import operator
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import aby3async as aby
from tests.tensor.support import compute, run

X = np.array([[1.5, 2], [3, 4]])
MASKED = np.ma.masked_greater(X, 3)
FUNCTIONS = [name for name in aby.__all__ if inspect.isfunction(getattr(aby, name))]
NAMESAKES = [name for name in FUNCTIONS if hasattr(np, name) and name not in ("piecewise", "zeros", "ones")]
SECOND_ARGUMENT = {"reshape": 4, "broadcast_to": (3, 2, 2), "astype": float, "quantile": 0.3}


@pytest.mark.parametrize("name", NAMESAKES)
def test_numpys_function_and_ours_give_numpys_result(name):
    parameters = inspect.signature(getattr(aby, name)).parameters.values()
    needed = sum(parameter.default is parameter.empty for parameter in parameters)
    others = [SECOND_ARGUMENT.get(name, 2)] * (needed - 1)
    others = [X] if name == "matmul" else [1, 3] if name == "clip" else others
    x = X.astype(int) if "bitwise" in name or "shift" in name or name == "invert" else X

    def call(module, z):
        result = getattr(module, name)([z, z] if name.endswith(("stack", "concatenate")) else z, *others)
        return np.stack(result) if name == "split" else result

    got = compute(lambda z: aby.stack([call(np, z), call(aby, z)]), x).value
    assert got.dtype == call(np, x).dtype
    np.testing.assert_allclose(got, [call(np, x)] * 2, atol=2.0**-18, rtol=2e-6)


def test_numpys_spelled_out_defaults_are_accepted():
    assert compute(lambda z: np.amax(a=np.ravel(z, order="C"), out=None), X).value == 4


@pytest.mark.parametrize("name", ["add", "sub", "mul", "truediv", "lt", "ge", "eq"])
def test_pandas_on_the_left_gives_a_secret(name):
    function = getattr(operator, name)
    for table in (pd.Series([2.0, 3], index=["b", "a"]), pd.DataFrame(X.T)):
        got = compute(lambda z, table=table: function(table, z), X).value
        np.testing.assert_allclose(got, function(table.to_numpy(), X), atol=2.0**-18)


def test_numpys_functions_take_a_series_first():
    series = pd.Series([2.0, 3])
    got = compute(lambda z: np.maximum(series, z) + np.dot(series, z) + np.add(series, z), X).value
    assert got.tolist() == [[17.5, 24], [20, 27]]


def test_an_input_with_masked_values_is_refused():
    with pytest.raises(aby.InputError, match="filled"):
        compute(np.sum, MASKED)
    assert compute(np.sum, np.ma.masked_invalid(X)).value == 10.5  # nothing is masked


def in_place(x):
    clear = np.ones((2, 2))
    clear += x


UNSUPPORTED = [
    (bool, "aby.where"),
    (lambda x: 1.5 in x, "aby.where"),
    (lambda x: max(x[0, 0], 1), "aby.where"),
    *((convert, "reveal") for convert in (float, int, complex, operator.index, math.exp, np.asarray)),
    (lambda x: x.item(), "reveal"),
    (lambda x: x.tolist(), "reveal"),
    (lambda x: f"{x:.2f}", "reveal"),
    (lambda x: np.array([x, x]), "aby.stack"),
    (lambda x: np.array([x, x], dtype=object), "aby.stack"),
    (lambda x: X[x > 0], "reveal"),
    (lambda x: x[x > 0], "secret index"),
    (lambda x: x[: x[0, 0]], "reveal"),
    (lambda x: operator.setitem(x, 0, 1), "never changes"),
    (lambda x: operator.delitem(x, 0), "never changes"),
    (lambda x: x.sort(), "aby.sort"),
    (lambda x: x // 2, "no //"),
    (lambda x: 2 % x, "no //"),
    (round, "rounding"),
    (lambda x: 2**x, "aby.exp"),
    (lambda x: np.power(2, x), "aby.exp"),
    (lambda x: x**1.5, "aby.exp"),
    (lambda x: x**x, "aby.exp"),
    (lambda x: 1 << x, "public"),
    (lambda x: np.right_shift(1, x > 0), "public"),
    (lambda x: x & 1, "floats"),
    (lambda x: ~x, "floats"),
    (lambda x: x.astype(int), "integer"),
    (lambda x: x.astype(complex), "float, int or bool"),
    (np.sin, "numpy's sin"),
    (np.linalg.det, "numpy's det"),
    (np.nanmedian, "numpy's nanmedian"),
    (lambda x: np.quantile(x, 0.5, method="lower"), "method"),
    (lambda x: np.quantile(x, x), "public"),
    (lambda x: x.flatten(), "ndarray.flatten"),
    (np.add.reduce, "add.reduce"),
    (lambda x: np.exp(x, out=np.empty((2, 2))), "out="),
    (in_place, "out="),
    (lambda x: np.add(x, 1, where=X > 2), "where"),
    (lambda x: np.where(x > 0), "missing"),
    (lambda x: np.sum(x, dtype=np.float32), "dtype"),
    (lambda x: aby.sum(x, out=X), "out"),
    (lambda x: x.mean(out=X), "out"),
    (lambda x: x.reshape(4, order="F"), "order"),
    (lambda x: aby.exp(X), "needs a secret"),
    (lambda x: len(x[0, 0]), "0-d"),
    (pickle.dumps, "save"),
    (copy.deepcopy, "save"),
]

MISTAKES = [
    (lambda x: x + np.ones(3), "broadcast"),
    (lambda x: x / x.ravel(), "broadcast"),
    (lambda x: aby.where(x > 0, np.ones(3), np.ones(4)), "broadcast"),
    (lambda x: x @ np.ones(3), "matrix product"),
    (lambda x: x + "text", "real numbers"),
    (lambda x: x * 1j, "real numbers"),
    (lambda x: x + None, "real numbers"),
    (lambda x: x + np.nan, "range"),
    (lambda x: x.clip(np.inf), "range"),
    (lambda x: x.clip(0, np.nan), "range"),
    (lambda x: x @ [np.inf, 0], "range"),
    (lambda x: x + MASKED, "masked"),
    (lambda x: np.multiply(MASKED, x), "masked"),
    (lambda x: x @ [MASKED[0], MASKED[1]], "masked"),
    (lambda x: x - [1, np.ma.masked], "masked"),
    (lambda x: x * np.inf, "range"),
    (lambda x: x - 2.0**40, "range"),
    (lambda x: (x > 0) + 2**63, "range"),
    (lambda x: x / 0, "zero"),
    (lambda x: np.inf / x, "finite"),
    (lambda x: (x > 0) ** -1, "negative"),
    (lambda x: (x > 0) << 64, "0 to 63"),
    (lambda x: x[2], "out of bounds"),
    (lambda x: x[[0, 5]], "out of bounds"),
    (lambda x: x[0, 0, 0], "too many"),
    (lambda x: x[0.5], "integer"),
    (lambda x: x.sum(2), "axis"),
    (lambda x: x.argmax((0, 1)), "one axis"),
    (lambda x: aby.sort(x[0, 0]), "axis"),
    (lambda x: aby.shuffle(x[0, 0]), "axis"),
    (lambda x: x.reshape(3), "reshape"),
    (lambda x: x.reshape(2.0, 2), "whole"),
    (lambda x: aby.split(x, 3), "equal parts"),
    (lambda x: aby.concatenate([x, x[0]]), "dimension"),
    (lambda x: x[:0].max(), "empty"),
    (lambda x: x[:0].argmin(), "empty"),
    (lambda x: x[:0].mean(), "empty"),
    (lambda x: np.median(x[:0]), "empty"),
    (lambda x: np.quantile(x, 1.5), "0 to 1"),
    (lambda x: x.take(x), "integers"),
    (lambda x: x.take(4), "out of bounds"),
    (lambda x: x[:0].take(x.argmax()), "empty"),
    (lambda x: x.var(ddof=4), "ddof"),
    (lambda x: aby.zeros(3), "like=session"),
    (lambda x: aby.ones(-1, like=x), "negative"),
    (lambda x: aby.sigmoid(x, 4), "3 or 5"),
    (lambda x: aby.piecewise(x, [1, 0], [[0], [1], [2]]), "increasing"),
    (lambda x: aby.piecewise(x, [0], [[0]]), "coefficients"),
    (lambda x: x.reveal(to=3), "party id"),
    (lambda x: x.save(None), "name of a file"),
]


@pytest.mark.parametrize(
    ("kind", "misuse", "words"),
    [(aby.UnsupportedError, *case) for case in UNSUPPORTED] + [(aby.InputError, *case) for case in MISTAKES],
)
def test_misuse_is_explained_and_leaves_the_session_usable(kind, misuse, words):
    async def program(session):
        x = await session.input(X, owner=0)
        with pytest.raises(kind, match=words):
            misuse(x)
        return await x.sum().reveal()

    assert run(program) == [10.5] * 3


def test_an_absent_attribute_is_still_absent():
    async def program(session):
        x = await session.input(X, owner=0)
        return [hasattr(x, name) for name in ("shape", "flatten", "nonsense", "__array_interface__")]

    assert run(program)[0] == [True, False, False, False]


@pytest.mark.parametrize("use", [aby.exp, lambda x: aby.stack([x, x]), lambda x: aby.sum(x=x)])
def test_a_forgotten_await_is_named(use):
    async def program(session):
        pending = session.input(X, owner=0)
        with pytest.raises(aby.InputError, match="`await` is missing"):
            use(pending)
        with pytest.raises(aby.InputError, match="`await` is missing"):
            aby.ones(2, like=session) + pending
        return await (await pending).sum().reveal()

    assert run(program) == [10.5] * 3


def test_a_program_must_be_async():
    with pytest.raises(aby.InputError, match="async def"):
        run(lambda session: 1)


def test_a_repr_holds_only_what_is_public():
    async def program(session):
        return f"{await session.input(X, owner=0)}"

    assert run(program)[0] == "<secret float64 tensor of shape (2, 2)>"


def test_each_function_is_booked_under_its_own_name():
    def several(x):
        return aby.stack([aby.tanh(x), x / x, x.std() + x, x.max() * x, x**3, aby.sort(x), abs(x), x < 2])

    stats = compute(several, X).stats
    rounds = {name: cost.rounds for name, cost in stats.by_operation.items()}
    wanted = {"tanh": 29, "divide": 19, "std": 33, "max": 6, "multiply": 2, "power": 4, "sort": 3, "abs": 3}
    assert rounds == {"input": 1, **wanted, "less": 3, "reveal": 1}
    assert stats.rounds == 1 + max(wanted.values()) + 1
    framing = stats.bytes_sent - sum(cost.bytes_sent for cost in stats.by_operation.values())
    assert 0 < framing < 2 * 64 * stats.rounds


def test_importing_loads_no_heavy_package():
    heavy = {"typer", "rich", "sklearn", "scipy", "openpyxl", "uvloop"}
    script = "import sys, aby3async; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "aby3async" in loaded
    assert not heavy & set(loaded.split())
