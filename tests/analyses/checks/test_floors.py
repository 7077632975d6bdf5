"""A client can upload any word. None may turn a check's bit into −1, which would cancel another fault."""

import numpy as np

import aby3async as aby
from aby3async._analyses.checks.faults import Fault, Faults
from aby3async._analyses.checks.floors import Guarded, note_small_groups
from aby3async._analyses.checks.labels import binary_labels
from aby3async._analyses.columns.precision import DATA_BITS
from aby3async._analyses.columns.row_weights import RowWeights
from aby3async._analyses.solvers.basis import near_zero
from aby3async._tensor.core.encoding import fixed
from aby3async._tensor.core.graph import engine_of
from aby3async._tensor.ops.convert import reinterpret
from tests.tensor.support import compute

FAR_SIDE = np.array([-(2**63), -(2**63) + 1, 2**63 - 1, -(2**63) + 2**DATA_BITS])


def test_no_column_cancels_a_fault():
    def code(words):
        faults = Faults(engine_of(words))
        faults.note(Fault.SEPARATION, aby.ones((), int, like=words))
        everyone = Guarded.among(RowWeights(len(words)))
        note_small_groups(reinterpret(words, fixed(DATA_BITS)), everyone, [], 3, faults)
        return aby.stack([faults.code(), faults.counts[Fault.SMALL_VALUE]])

    words = np.zeros((10, len(FAR_SIDE)), np.int64)
    words[0] = FAR_SIDE
    fault, count = compute(code, words, check=False).value
    assert fault >= Fault.SEPARATION and count >= 0


def test_such_words_are_no_labels_and_are_not_near_zero():
    def bits(words):
        faults = Faults(engine_of(words))
        labels = binary_labels(words, faults)
        refused = faults.counts[Fault.NOT_BINARY] - len(words)
        return aby.hstack([labels, refused, 1 * near_zero(reinterpret(words, fixed(20)), 1e-3)])

    assert not compute(bits, FAR_SIDE, check=False).value.any()
