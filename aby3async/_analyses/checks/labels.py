"""Labels as the integers 0 and 1, whatever was shared."""

from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._tensor.core.encoding import BIT
from aby3async._tensor.ops.compare import sign_bit
from aby3async._tensor.ops.convert import reinterpret, rescale, to_boolean
from aby3async._tensor.ops.operands import as_words
from aby3async._tensor.tensor import Tensor


def binary_labels(y: Tensor, faults: Faults) -> Tensor:
    if y.dtype == BIT.dtype:
        return as_words(y)
    # The last bit of any word is a true bit, and it equals the word only for a label.
    last = to_boolean(reinterpret(rescale(y, 0), BIT))
    excess = y - as_words(last)
    wrong = sign_bit(excess) | sign_bit(-excess)
    faults.note(Fault.NOT_BINARY, wrong)
    return as_words(last & ~wrong)
