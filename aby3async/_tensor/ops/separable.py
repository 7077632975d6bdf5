"""The operation that evaluates a `Separation`."""

from aby3async._protocols.separable import Separation, separable
from aby3async._tensor.core.encoding import INTEGER
from aby3async._tensor.core.graph import elementwise
from aby3async._tensor.core.value import Tensor


def separated(name: str, x: Tensor, separation: Separation, public: object) -> Tensor:
    """The words of each function, along a new first axis. `public` is what they depend on. 2 rounds."""
    return elementwise(
        name,
        lambda context, z: separable(context, z, separation),
        [x],
        INTEGER,
        separation.cost,
        public=public,
        rows=(separation.functions,),
    )
