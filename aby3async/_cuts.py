"""Cutting a range of rows or columns into runs."""


def cuts(count: int, values: int, width: int = 1) -> list[slice]:
    """Cuts `count` lines of `width` values into runs of at most so many `values`, or of one line."""
    step = max(values // max(width, 1), 1)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def even_cuts(count: int, values: int, width: int = 1) -> list[slice]:
    """About as many runs, and of one length, so that no last one takes rounds for a few lines."""
    runs = max(-(-count * width // values), 1)
    return cuts(count, -(-count // runs))
