"""Matrix products mod 2^64. Large ones use spare cores.

numpy has no BLAS for integers. Its `einsum` runs near memory speed when the summed axis, or a
long output axis, is contiguous, and its `@` does not. The compiled loops like the same two
layouts, so every product is brought into one of them.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from aby3async._cores import usable_cores
from aby3async._ring.compiled.loading import expect_work, twin_of
from aby3async._ring.crew import Crew, Job
from aby3async._ring.loops import products
from aby3async._ring.words import Words

_SMALL = 1 << 10  # words in an operand below which any set-up costs more than it saves
_SHORT = 16  # an axis that does not fill the processor's vectors
_LONG = 256  # a summed axis on which `dot_rows` is clearly the faster loop
_BLOCK = 1 << 16  # words of an operand that stay in cache
_BAND = 32
_THREAD_WORK = 1 << 21  # multiplications that are worth starting a thread for
_MAX_THREADS = 8
_JOBS_A_THREAD = 4

_Kernel = Callable[[Words, Words, Words], None]


def matmul(left: Words, right: Words) -> Words:
    """`left @ right`, with numpy's rules for shapes."""
    if (left.size <= _SMALL and right.size <= _SMALL) or not left.size or not right.size:
        return np.asarray(left @ right)
    if left.ndim == right.ndim == 3 and len(left) == len(right):
        return stacked_product(left, right)
    if right.ndim == 1:
        if left.ndim == 2:
            return stacked_product(left[None], right[None, :, None])[0, :, 0]
        return matmul(left, right[:, None])[..., 0]
    if left.ndim == 1:
        return matmul(left[None], right)[..., 0, :]
    if left.ndim == right.ndim == 2:
        product: Words = stacked_product(left[None], right[None])[0]
        return product
    stack = left.shape[:-2]
    if stack != right.shape[:-2]:
        stack = np.broadcast_shapes(stack, right.shape[:-2])
        left, right = (np.broadcast_to(side, stack + side.shape[-2:]) for side in (left, right))
    product = stacked_product(left.reshape(-1, *left.shape[-2:]), right.reshape(-1, *right.shape[-2:]))
    return product.reshape(stack + product.shape[1:])


def gram(rows: Words) -> Words:
    """`rows @ rows.T`, from its lower triangle."""
    stack, count = _by_rows(rows[None]), len(rows)
    result = np.zeros((1, count, count), np.uint64)
    bands = [slice(start, start + _BAND) for start in range(0, count, _BAND)]
    jobs = [(stack[:, band.start :], stack[:, band], result[:, band.start :, band]) for band in bands]
    _run(_dot_rows, jobs, _threads_for(count * rows.size // 2))
    square: Words = result[0]
    for band in bands:
        square[band, band.stop :] = square[band.stop :, band].T
    return square


def stacked_product(left: Words, right: Words, crew: Crew | None = None) -> Words:
    """`matmul` for two stacks of one length. Without a `crew`, a large product starts one of its own."""
    (stack, rows, inner), columns = left.shape, right.shape[2]
    if right.shape[1] != inner:
        raise ValueError(f"cannot multiply rows of {inner} words with columns of {right.shape[1]}")
    if left.strides[2] != 8 and left.strides[1] == 8 and rows > max(columns, _SHORT):
        return np.ascontiguousarray(stacked_product(right.mT, left.mT, crew).mT)  # spares a copy of `left`
    out = np.zeros((stack, rows, columns), np.uint64)
    worth_a_copy = rows >= _BAND and inner >= _LONG
    if columns >= _SHORT and (inner < _SHORT or (right.strides[2] == 8 and not worth_a_copy)):
        kernel, left, right = _combine_rows, _by_rows(left), _by_rows(right)
    else:
        kernel, left, right = _dot_rows, _by_rows(left), _by_rows(right.mT)
    if (threads := _threads_for(out.size * inner)) == 1:
        kernel(left, right, out)
        return out
    if stack >= threads:
        jobs = [(left[part], right[part], out[part]) for part in _parts(stack, threads * _JOBS_A_THREAD)]
    elif rows >= columns:
        jobs = [(left[:, part], right, out[:, part]) for part in _parts(rows, threads)]
    else:
        jobs = [
            (left, right[:, part] if kernel is _dot_rows else right[..., part], out[..., part])
            for part in _parts(columns, threads)
        ]
    _run(kernel, jobs, threads, crew)
    return out


@twin_of(products.dot_rows)
def _dot_rows(left: Words, right: Words, out: Words) -> None:
    """Adds `left @ right.mT` to `out`."""
    depth = max(256, _BLOCK // max(min(out.shape[1:]), 1))
    for start in range(0, left.shape[2], depth):
        block = slice(start, start + depth)
        out += np.einsum("smk,snk->smn", left[..., block], right[..., block])


@twin_of(products.combine_rows)
def _combine_rows(left: Words, right: Words, out: Words) -> None:
    """Adds `left @ right` to `out`."""
    width = max(256, _BLOCK // max(min(left.shape[1:]), 1))
    for start in range(0, out.shape[2], width):
        block = slice(start, start + width)
        out[..., block] += np.einsum("smk,skn->smn", left, right[..., block])


def _by_rows(stack: Words) -> Words:
    return stack if stack.strides[2] == 8 else np.ascontiguousarray(stack)


def _threads_for(multiplications: int) -> int:
    if multiplications < 2 * _THREAD_WORK:
        return 1
    expect_work(multiplications)
    return min(multiplications // _THREAD_WORK, len(usable_cores()), _MAX_THREADS)


def _parts(length: int, count: int) -> list[slice]:
    size = math.ceil(length / count)
    return [slice(start, start + size) for start in range(0, length, size)]


def _run(kernel: _Kernel, jobs: Sequence[Job], threads: int, crew: Crew | None = None) -> None:
    if threads == 1:
        for job in jobs:
            kernel(*job)
    elif crew:
        crew.run(kernel, jobs, threads)
    else:
        with Crew() as own:
            own.run(kernel, jobs, threads)
