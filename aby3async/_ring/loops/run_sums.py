"""Terms of sums over runs of columns. `_ring.run_sums` defines each loop."""

import numpy as np

from aby3async._ring.loops.declaration import dense, loop
from aby3async._ring.words import Words

_ZERO, _ONE = np.uint64(0), np.uint64(1)


@loop("words[m,n] words[m,n] words[k,n] words[k,n] words[r] -> words[m,k,r]")
def weighted_runs(x0: Words, x1: Words, w0: Words, w1: Words, ends: Words, out: Words) -> None:
    for row in range(len(out)):
        for weight in range(len(w0)):
            for run in range(len(ends)):
                start, stop = np.int64(ends[run - 1]) if run else 0, np.int64(ends[run])
                a, b = dense(x0[row, start:stop]), dense(x1[row, start:stop])
                v, w = dense(w0[weight, start:stop]), dense(w1[weight, start:stop])
                total = _ZERO
                for j in range(len(a)):
                    total += a[j] * (v[j] + w[j]) + b[j] * v[j]
                out[row, weight, run] = total


@loop("words[m,n] words[m,n] int words[m,n] words[m,n] int words[r] -> words[m,2,r]")
def rounded_runs(
    x0: Words, x1: Words, x_dropped: int, y0: Words, y1: Words, y_dropped: int, ends: Words, out: Words
) -> None:
    x_low, y_low = np.uint64(x_dropped & 63), np.uint64(y_dropped & 63)
    x_half, y_half = _ONE << x_low >> _ONE, _ONE << y_low >> _ONE
    for row in range(len(out)):
        for run in range(len(ends)):
            start, stop = np.int64(ends[run - 1]) if run else 0, np.int64(ends[run])
            a, b = dense(x0[row, start:stop]), dense(x1[row, start:stop])
            c, d = dense(y0[row, start:stop]), dense(y1[row, start:stop])
            products = squares = _ZERO
            for j in range(len(a)):
                first, second = c[j] + y_half >> y_low, d[j] + y_half >> y_low
                products += (a[j] + x_half >> x_low) * (first + second) + (b[j] + x_half >> x_low) * first
                squares += first * (first + second + second)
            out[row, 0, run], out[row, 1, run] = products, squares
