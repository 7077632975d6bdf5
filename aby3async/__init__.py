"""Three-party secure computation on asyncio. The names below are the whole public interface."""

import importlib as _importlib
import typing as _typing

from aby3async import linalg
from aby3async._analyses.descent.logistic import Coefficients, LogisticModel, train_logistic
from aby3async._analyses.descent.recipe import Recipe
from aby3async._api.local import run_local
from aby3async._api.party import Party, connect
from aby3async._api.session import Session
from aby3async._errors import (
    Aby3Error,
    InputError,
    MismatchError,
    PartyError,
    RangeError,
    SessionError,
    UnsupportedError,
)
from aby3async._runtime.stats import OperationStats, Stats
from aby3async._tensor.ops.bits import (
    bitwise_and,
    bitwise_or,
    bitwise_xor,
    extract_bit,
    invert,
    left_shift,
    right_shift,
)
from aby3async._tensor.ops.compare import (
    all,
    any,
    equal,
    greater,
    greater_equal,
    less,
    less_equal,
    not_equal,
    sign_bit,
    where,
)
from aby3async._tensor.ops.convert import to_arithmetic, to_boolean
from aby3async._tensor.ops.creation import astype, ones, ones_like, zeros, zeros_like
from aby3async._tensor.ops.division import divide
from aby3async._tensor.ops.exponential import exp, log, log1p, log2, softmax, tanh
from aby3async._tensor.ops.linear import add, cumsum, negative, subtract, sum
from aby3async._tensor.ops.logistic import expit
from aby3async._tensor.ops.moments import cov, mean, std, var
from aby3async._tensor.ops.order import abs, argmax, argmin, clip, max, maximum, min, minimum, relu, sign
from aby3async._tensor.ops.piecewise import piecewise, sigmoid
from aby3async._tensor.ops.powers import power, prod, square
from aby3async._tensor.ops.products import dot, matmul, multiply, outer
from aby3async._tensor.ops.roots import reciprocal, rsqrt, sqrt
from aby3async._tensor.ops.selection import median, quantile, take
from aby3async._tensor.ops.shape import (
    broadcast_to,
    concatenate,
    hstack,
    ravel,
    reshape,
    split,
    stack,
    tile,
    transpose,
    vstack,
)
from aby3async._tensor.ops.sorting import argsort, shuffle, sort
from aby3async._tensor.tensor import Tensor

__all__ = [
    "Aby3Error",
    "Coefficients",
    "CoxFit",
    "InputError",
    "LogisticFit",
    "LogisticModel",
    "MismatchError",
    "OperationStats",
    "Party",
    "PartyError",
    "RangeError",
    "Recipe",
    "Session",
    "SessionError",
    "Stats",
    "Tensor",
    "UnsupportedError",
    "abs",
    "add",
    "all",
    "any",
    "argmax",
    "argmin",
    "argsort",
    "astype",
    "bitwise_and",
    "bitwise_or",
    "bitwise_xor",
    "broadcast_to",
    "clip",
    "concatenate",
    "connect",
    "cov",
    "cumsum",
    "divide",
    "dot",
    "equal",
    "exp",
    "expit",
    "extract_bit",
    "fit_cox",
    "fit_logistic",
    "greater",
    "greater_equal",
    "hstack",
    "invert",
    "left_shift",
    "less",
    "less_equal",
    "linalg",
    "log",
    "log1p",
    "log2",
    "matmul",
    "max",
    "maximum",
    "mean",
    "median",
    "min",
    "minimum",
    "multiply",
    "negative",
    "not_equal",
    "ones",
    "ones_like",
    "outer",
    "piecewise",
    "power",
    "prod",
    "quantile",
    "ravel",
    "reciprocal",
    "relu",
    "reshape",
    "right_shift",
    "rsqrt",
    "run_local",
    "shuffle",
    "sigmoid",
    "sign",
    "sign_bit",
    "softmax",
    "sort",
    "split",
    "sqrt",
    "square",
    "stack",
    "std",
    "subtract",
    "sum",
    "take",
    "tanh",
    "tile",
    "to_arithmetic",
    "to_boolean",
    "train_logistic",
    "transpose",
    "var",
    "vstack",
    "where",
    "zeros",
    "zeros_like",
]

# These are slow to import, and every command would pay for them. The estimator also needs scikit-learn,
# which is optional. So it is left out of __all__ and dir(), where `import *` or help() would load it.
_LOADED_ON_FIRST_USE = {
    "CoxFit": "_analyses.cox.fit",
    "fit_cox": "_analyses.cox.fit",
    "LogisticFit": "_analyses.glm.fit",
    "fit_logistic": "_analyses.glm.fit",
    "SecureLogisticRegression": "_estimator",
}

if _typing.TYPE_CHECKING:
    from aby3async._analyses.cox.fit import CoxFit, fit_cox
    from aby3async._analyses.glm.fit import LogisticFit, fit_logistic
    from aby3async._estimator import SecureLogisticRegression as SecureLogisticRegression
else:

    def __getattr__(name: str) -> object:
        if name not in _LOADED_ON_FIRST_USE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_importlib.import_module(f"{__name__}.{_LOADED_ON_FIRST_USE[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
