"""Stacks of wide matrices as arrays `[layer, panel, row, column]`, with zeros after the last column.

A product with a vector reads some rows once from memory. Within a panel those rows are one run of
memory, and the vector's part stays in the first-level cache.
"""

import numpy as np

from aby3async._cuts import cuts
from aby3async._ring.crew import Crew
from aby3async._ring.kernels import stacked_product
from aby3async._ring.words import WORD, Words

_MAX_WIDTH = 1024


def zeros(layers: int, rows: int, columns: int) -> Words:
    count = max(1, -(-columns // _MAX_WIDTH))
    return np.zeros((layers, count, rows, -(-columns // count)), WORD)


def fill(layer: Words, words: Words) -> None:
    """Writes a matrix into the first columns of `[panel, row, column]`."""
    for panel, columns in zip(layer, cuts(words.shape[1], layer.shape[2]), strict=False):
        panel[:, : columns.stop - columns.start] = words[:, columns]


def column(stack: Words, place: int) -> Words:
    """A view, by layer and row."""
    panel, offset = divmod(place, stack.shape[3])
    return stack[:, panel, :, offset]


def row_dots(stack: Words, vectors: Words, crew: Crew | None = None) -> Words:
    """Each layer's matrix times its vector."""
    layers, count, rows, width = stack.shape
    if (missing := count * width - vectors.shape[1]) > 0:
        vectors = np.concatenate([vectors, np.zeros((layers, missing), WORD)], axis=1)
    dots = stacked_product(stack.reshape(-1, rows, width), vectors.reshape(-1, width, 1), crew)
    return dots[..., 0] if count == 1 else dots.reshape(layers, count, rows).sum(axis=1)


def row_sums(factors: Words, stack: Words, crew: Crew | None = None) -> Words:
    """Each layer's vector times its matrix. The zeros after the last column are included."""
    layers, count, rows, width = stack.shape
    repeated = factors if count == 1 else factors.repeat(count, axis=0)
    return stacked_product(repeated[:, None], stack.reshape(-1, rows, width), crew).reshape(layers, -1)
