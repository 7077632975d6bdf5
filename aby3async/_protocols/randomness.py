"""Secret random values (Cramer, Damgård and Ishai, TCC 2005)."""

from aby3async._protocols.shares import Cost, Shares
from aby3async._ring.words import Shape
from aby3async._runtime.rounds import Context, Steps

RANDOM_COST = Cost(rounds=0, bytes=0)


def random_shares(context: Context, shape: Shape) -> Steps[Shares]:
    """Uniform words that no party knows, as both an arithmetic and a Boolean sharing.

    Each share comes from the stream of its two holders, which the third party lacks.
    """
    yield from ()
    return Shares(context.streams[context.previous].words(shape), context.streams[context.next].words(shape))
