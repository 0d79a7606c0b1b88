"""The algorithms, as descriptions. :func:`nsaga.solve` runs them."""

import numbers
from dataclasses import dataclass
from typing import ClassVar

from ._support import checks
from .kernels.sets import BOUNDS
from .neighborhoods import Blocks, Graph


@dataclass(frozen=True)
class SGD:
    """Stochastic gradient descent, with no memory.

    With ``decay=True`` the step of update ``t = 1, 2, ...`` is ``step / t``.
    """

    decay: bool = False
    q: ClassVar[int] = 1

    def __post_init__(self) -> None:
        checks.flag(self.decay, "decay")


@dataclass(frozen=True)
class SAGA:
    """Refresh the memory of the drawn point: one gradient a step."""

    q: ClassVar[int] = 1


@dataclass(frozen=True)
class QSAGA:
    """Refresh the drawn point and ``q - 1`` distinct others at random: ``q`` gradients in all."""

    q: int = 20

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", checks.count(self.q, "q"))


@dataclass(frozen=True)
class SVRG:
    """With probability ``q / n``, refresh the whole memory; keep only the pivot and its mean.

    The memory is zero until the first refresh. From then on a step costs two gradients, and
    each refresh ``n`` more. ``q`` may be a fraction. With ``full_first``, a run that has no pivot
    begins with a refresh, as the textbook's SVRG does.
    """

    q: float = 1
    full_first: bool = False

    def __post_init__(self) -> None:
        checks.positive(self.q, "q")
        checks.flag(self.full_first, "full_first")


@dataclass(frozen=True)
class OnGraph:
    """What the methods on a graph share. ``solve`` checks that the graph fits the problem."""

    graph: Graph

    def __post_init__(self) -> None:
        if not isinstance(self.graph, Graph):
            raise TypeError(
                f"graph must come from nsaga.neighbors; got {type(self.graph).__name__}"
            )

    @property
    def q(self) -> float:
        """The mean size of a neighbourhood."""
        return self.graph.q


@dataclass(frozen=True)
class NSAGA(OnGraph):
    """Refresh every child of the drawn point, each with its own gradient."""


@dataclass(frozen=True)
class EpsNSAGA(OnGraph):
    """Like :class:`NSAGA`, but lend the drawn point's derivative where the error is small.

    Parameters
    ----------
    graph : Graph
        From :func:`nsaga.neighbors`.
    eps : float
        A child shares when the bound on the *norm* of its error is at most ``eps``.
        0 is N-SAGA, and infinity always shares.
    bound : {"paper", "printed", "sharp"}
        The logistic bound (see :func:`nsaga.reference.sharing_bound`). ``"printed"`` is the paper's
        formula as it stands, and ``"paper"`` has the label put into it. ``"sharp"`` is never
        larger than either, though it too exceeds the true error. The squared loss has one bound.
    """

    eps: float
    bound: str = "paper"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.eps, numbers.Real) or not self.eps >= 0:
            raise ValueError(f"eps must be a number from 0 to infinity; got {self.eps!r}")
        checks.choice(self.bound, "bound", BOUNDS)


@dataclass(frozen=True)
class BlockSAGA:
    """Keep one scalar a block and one residual a point. This method is not the paper's.

    A step costs two gradients and O(d) time whatever the size of the blocks, and the memory is
    exact at the minimiser, so there is no floor.
    """

    blocks: Blocks

    def __post_init__(self) -> None:
        if not isinstance(self.blocks, Blocks):
            raise TypeError(f"blocks must come from nsaga.blocks; got {type(self.blocks).__name__}")

    @property
    def q(self) -> float:
        """The mean size of a block."""
        return self.blocks.q


# Each of these has a case in ``solver._state``.
Method = SGD | SAGA | QSAGA | SVRG | NSAGA | EpsNSAGA | BlockSAGA
