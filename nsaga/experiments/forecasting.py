"""Forecast, from a sample, what sharing does on all n rows.

Chapter 7 puts the floor of εN-SAGA at γM/4, where M is the mean squared error of a slot. M depends
on how near the neighbours are, and a sample can mimic a larger set: a point's 2 nearest among
7,000 rows are about as near as its 20 nearest among 70,000. So we measure the edges of three small
graphs, each of which stands for a size, and go on to size n along a straight line in logarithms.
"""

import math
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from .. import neighborhoods, reference
from .._support import checks
from ..datasets import Dataset
from ..problem import Problem

LONGEST_STEP = 0.5  # in units of 1/L. The law is one for small steps.
_FEWEST_ROWS = 1000
_ROWS_A_COLUMN = 10
_FEWEST_OF_A_CLASS = 100
_THINNING = np.array([1, 2, 4])  # the three graphs stand for one size, its half and its quarter
_SHARES = np.linspace(0.01, 1, 100)  # of the edges, taken in the order of their bounds
_TINY = 1e-300  # stands for 0 under a logarithm
# The range allows for three errors. Each is a standard deviation of the floor's logarithm.
_RESAMPLES = 30  # measure the first: the luck of the sample
_LAW_ERROR = 0.15  # that of γM/4 itself
_BEND, _BEND_A_SLOPE = 0.1, 0.25  # that of the line's slope: so much, and this share of the slope
_NINE_IN_TEN = 1.645  # standard deviations


@dataclass(frozen=True, eq=False)
class Forecast:
    """What :func:`forecast` expects of εN-SAGA on n rows.

    Attributes
    ----------
    floor : float
        The mean of ``f(w) - f*`` at which always sharing settles.
    low, high : float
        A range that is meant to hold that floor nine times in ten.
    sgd_floor : float
        Where SGD settles with the same step. Sharing's floor is lower if neighbours tell anything.
    step : float
        ``q / (mu * n)``.
    q : int
    """

    floor: float
    low: float
    high: float
    sgd_floor: float
    step: float
    q: int
    _first_gap: float = field(repr=False)
    _epsilons: np.ndarray = field(repr=False)  # the ε at which each of _SHARES share
    _floors: np.ndarray = field(repr=False)  # and the floor there

    def _share(self, eps: float) -> float:
        """The share of the edges that borrow, leaving out each point's edge to itself."""
        if not isinstance(eps, Real) or not float(eps) >= 0:
            raise ValueError(f"eps must be a number from 0 to infinity; got {eps!r}")
        if eps == 0:
            return 0.0
        return float(np.interp(eps, [0, *self._epsilons], [0, *_SHARES]))

    def eps_for(self, share: float) -> float:
        """The ε at which this share of the edges borrow."""
        if not isinstance(share, Real) or not 0 <= float(share) <= 1:
            raise ValueError(f"share must be a number from 0 to 1; got {share!r}")
        return float(np.interp(share, [0, *_SHARES], [0, *self._epsilons]))

    def gradients_at(self, eps: float) -> float:
        """The gradients that a step takes with this ε, from 1 to q."""
        return 1 + (self.q - 1) * (1 - self._share(eps))

    def floor_at(self, eps: float) -> float:
        """The floor with this ε."""
        return float(np.interp(self._share(eps), [0, *_SHARES], [0, *self._floors]))

    def _sweeps(self, noise: float, target: float) -> float:
        """The writes to the memory, in units of n, that bring the gap above the floor to target.

        After t such sweeps a share x = exp(-t) of the slots is still empty. The first gap has
        shrunk by x², and the noise of having no memory by x.
        """
        x = 2 * target / (noise + math.sqrt(noise**2 + 4 * self._first_gap * target))
        return -math.log(x)

    def gain(self, accuracy: float, eps: float | None = None) -> float:
        """SAGA's gradients to ``f(w) - f* = accuracy`` over εN-SAGA's, by default at the best ε.

        Sharing saves gradients if this is above 1. It is 0 if the floor is in the way. SAGA is
        the paper's, with the step ``1 / (mu * n)``. At a rough accuracy, such as a hundredth of
        f(0) - f*, SAGA is often quicker than this expects, and the gain is too high.
        """
        if checks.positive(accuracy, "accuracy") >= self._first_gap:
            raise ValueError(f"accuracy must be below f(0) - f*, about {self._first_gap:.2g}")
        if eps is None:
            return max(self.gain(accuracy, eps) for eps in (0, *self._epsilons))
        room = accuracy - self.floor_at(eps)
        if room <= 0:
            return 0.0
        saga = self._sweeps(self.sgd_floor / self.q, accuracy)
        sharing = self._sweeps(self.sgd_floor, room) * self.gradients_at(eps) / self.q
        return saga / sharing


def _check_size(problem: Problem, n: int, most_parents: int) -> None:
    fewest = max(_FEWEST_ROWS, _ROWS_A_COLUMN * problem.d, most_parents)
    if problem.n < fewest:
        raise ValueError(
            f"The sample is too small: it has {problem.n:,} rows, and a forecast needs {fewest:,}"
        )
    if problem.n > n:
        raise ValueError(f"n is the size of the whole, so at least {problem.n:,}; got {n:,}")
    if problem.loss == "logistic":
        rarer = min((problem.y > 0).sum(), (problem.y < 0).sum())
        fewest = max(_FEWEST_OF_A_CLASS, most_parents)
        if rarer < fewest:
            raise ValueError(
                f"The sample is too small: its rarer class has {rarer} rows, and a forecast "
                f"needs {fewest}"
            )


def _check_step(problem: Problem, step: float) -> None:
    if step * problem.L > LONGEST_STEP:
        raise ValueError(
            f"The step q/(mu n) is {step * problem.L:.2g}/L, and the law of the floor holds only "
            f"up to {LONGEST_STEP}/L: raise mu or n, lower q, or scale the rows"
        )


def _edges(problem: Problem, parents: int) -> tuple[np.ndarray, np.ndarray]:
    """The parents and children of the graph with so many parents, without its loops."""
    labels = problem.y if problem.loss == "logistic" else None
    i, j = neighborhoods.neighbors(problem.X, parents, labels, cache=False).edges()
    return i[i != j], j[i != j]


def _errors(problem: Problem, w: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """The squared error in each slot j that borrows the derivative of i."""
    derivatives = problem.derivatives(w)
    return ((derivatives[i] - derivatives[j]) * problem.row_norms[j]) ** 2


def _slope(measured: np.ndarray) -> np.ndarray:
    """The slope of log(measured), one row a graph, against log(size). More rows never do harm."""
    slope, _ = np.polyfit(-np.log(_THINNING), np.log(np.maximum(measured, _TINY)), 1)
    return np.minimum(slope, 0)


def _extend(measured: np.ndarray, growth: float) -> np.ndarray:
    """What was measured on the three graphs, at ``growth`` times the size of the first."""
    return measured[0] * growth ** _slope(measured)


def _by_share(problem: Problem, i: np.ndarray, j: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of _SHARES: the ε that admits so many edges, and an edge's mean squared error."""
    w = problem.minimizer
    bounds = reference.sharing_bound(problem, w, i, j)
    order = np.argsort(bounds, kind="stable")
    last = np.ceil(_SHARES * len(order)).astype(int) - 1
    return bounds[order][last], _errors(problem, w, i, j)[order].cumsum()[last] / len(order)


def _luck(problem: Problem, graphs: list[tuple[np.ndarray, np.ndarray]], growth: float) -> float:
    """The standard deviation of log M over resampled rows, each time with their own minimiser."""
    rng = np.random.default_rng(0)
    logs = []
    for _ in range(_RESAMPLES):
        rows = rng.integers(problem.n, size=problem.n)
        w = Problem(problem.X[rows], problem.y[rows], problem.loss, problem.mu).minimizer
        times_drawn = np.bincount(rows, minlength=problem.n)
        means = [np.average(_errors(problem, w, i, j), weights=times_drawn[j]) for i, j in graphs]
        logs.append(np.log(_extend(np.array(means), growth) + _TINY))
    return float(np.std(logs, ddof=1))


def forecast(sample: Dataset, mu: float, n: int, q: int = 20) -> Forecast:
    """Forecast what εN-SAGA does on ``n`` rows with the step ``q / (mu * n)``, from some of them.

    Parameters
    ----------
    sample : Dataset
        Rows drawn at random from the whole, and scaled as it is. It needs 1,000 rows, 10 for each
        column, and 100 of each class.
    mu : float
    n : int
        The number of rows in the whole.
    q : int
        The number of parents, 2 or more.

    Raises
    ------
    ValueError
        If the sample is too small, or the step is over half of 1/L, where the law does not apply.

    Notes
    -----
    The forecast is for independent draws, the graph of nearest points and the margin bound. It
    cannot see what a sample hides, such as rows that each have a few near copies.
    """
    if not isinstance(sample, Dataset):
        raise TypeError(
            f"sample must be a Dataset, as from nsaga.load; got {type(sample).__name__}"
        )
    problem = Problem(sample.X, sample.y, sample.loss, mu)
    n = checks.count(n, "n")
    q = checks.count(q, "q", least=2)
    parents = max(2, math.ceil(q * problem.n / n))
    _check_size(problem, n, parents * _THINNING[-1])
    step = q / (problem.mu * n)
    _check_step(problem, step)

    graphs = [_edges(problem, int(count)) for count in parents * _THINNING]
    growth = n / (problem.n * q / parents)  # from the size that the first graph stands for
    epsilons, errors = np.stack([_by_share(problem, i, j) for i, j in graphs], axis=1)
    M = (1 - 1 / q) * np.maximum.accumulate(_extend(errors, growth))  # one parent in q is exact
    floors = step * M / 4

    bend = (_BEND + _BEND_A_SLOPE * abs(_slope(errors[:, -1]))) * math.log(growth)
    spread = math.exp(_NINE_IN_TEN * math.hypot(_luck(problem, graphs, growth), _LAW_ERROR, bend))
    w = problem.minimizer
    V = np.mean((problem.derivatives(w) * problem.row_norms) ** 2) - problem.mu**2 * (w @ w)
    return Forecast(
        floor=float(floors[-1]),
        low=float(floors[-1] / spread),
        high=float(floors[-1] * spread),
        sgd_floor=float(step * V / 4),
        step=step,
        q=q,
        _first_gap=problem.suboptimality(np.zeros(problem.d)),
        _epsilons=np.maximum.accumulate(_extend(epsilons, growth)),
        _floors=floors,
    )
