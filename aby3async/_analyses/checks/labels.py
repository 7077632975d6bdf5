"""Labels as the integers 0 and 1, whatever was shared."""

from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._tensor.core.encoding import BIT, INTEGER
from aby3async._tensor.ops.compare import between
from aby3async._tensor.ops.convert import reinterpret, to_arithmetic
from aby3async._tensor.tensor import Tensor


def binary_labels(y: Tensor, faults: Faults) -> Tensor:
    if y.dtype == BIT.dtype:
        return reinterpret(to_arithmetic(y), INTEGER)
    negative, positive = (between(y, label, label) for label in (0, 1))
    faults.note(Fault.NOT_BINARY, ~negative & ~positive)
    return reinterpret(positive, INTEGER)
