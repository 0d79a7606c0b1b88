"""When L-BFGS gets a new guess at the Hessian, and how good a one.

Everything is counted in passes over the data, and never in seconds, so that a seed gives one
result. A guess is used for as many passes as it cost. The next one is larger, and is made only if
it costs much less than the passes that seem to be left at the present rate.
"""

from functools import cached_property

import numpy as np

from . import certificate, curvature
from .objective import Objective, Point

_CHEAP = 3  # passes that the first guess may cost,
_CHEAP_FOR_GOOD = 20  # or if its work need never be repeated
_PATIENCE = 10  # a later one may cost this many times the passes so far,
_WORTH = 0.3  # and this part of the passes that are left
_SAMPLE_COST = 2  # passes, for the first sample,
_FEWEST = 8  # which has at least so many rows a column,
_MOST = 300  # and at most so many
_GROWTH = {"logistic": 1.5, "squared": 4}  # from one sample to the next
_FAR = 100.0  # e-foldings that stand for a gap with no bound yet
_YOUNG = 3  # steps that it takes to tell a rate
_SLOWEST = 0.02  # the rate that is assumed where there is no progress, in e-foldings a pass,
_LEAST_PROGRESS = 4  # or if that is less, so many e-foldings in all the passes so far


def solves_at_once(f: Objective) -> bool:
    """Whether the first step is exact: ridge, with a Hessian that is cheap to factorise."""
    return f.loss == "squared" and curvature.cost(f, f.n) <= _CHEAP_FOR_GOOD


class Renewal:
    """Holds the ``guess``, which was made from ``rows`` rows; a diagonal one counts as none."""

    def __init__(self, f: Objective, point: Point, tol: float, seed: int) -> None:
        self.f = f
        self.tol = tol
        self.seed = seed
        self.begun = f.epochs
        self.to_go = _FAR  # e-foldings, from the least gap so far to tol
        self.history: list[tuple[float, float]] = []  # of the epochs and that
        affordable = _SAMPLE_COST * f.pass_cost / f.rows.outer_cost
        self.sample = min(max(affordable, _FEWEST * f.d), _MOST * f.d)
        rows = f.n if solves_at_once(f) else self._next_rows()
        lasting = f.loss == "squared" or f.n < f.d  # the Hessian, or the rows' inner products
        cheap = curvature.cost(f, rows) <= (_CHEAP_FOR_GOOD if lasting else _CHEAP)
        self._make(point, rows if cheap else 0)

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def review(self, point: Point) -> bool:
        """Take note of a step. Returns whether a new matrix has outdated the secants."""
        f = self.f
        self.to_go = min(self.to_go, np.log(certificate.gap(f, point)) - np.log(self.tol))
        self.history.append((f.epochs, self.to_go))
        changes = f.loss == "logistic"  # the squared loss has the same Hessian everywhere
        due = f.epochs >= self.due and (changes or self.rows < f.n)
        if due or not self.rows:
            rows = self._next_rows()
            allowed = min(_PATIENCE * (f.epochs - self.begun), _WORTH * self._passes_left())
            if curvature.cost(f, rows) <= allowed:
                self._make(point, rows)
                return True
        if due and changes and not self.rows:
            self._make(point, 0)
        return False

    def _next_rows(self) -> int:
        f = self.f
        rows = min(int(self.sample), f.n)
        return rows if curvature.cost(f, rows) < curvature.cost(f, f.n) else f.n

    def _make(self, point: Point, rows: int) -> None:
        f = self.f
        if rows == 0:
            self.guess = curvature.diagonal(f, point)
        elif rows < f.n:
            self.guess = curvature.sampled(f, point, rows, self.rng)
            self.sample *= _GROWTH[f.loss]
        else:
            self.guess = curvature.exact(f, point)
        self.rows = rows
        # The curvature changes most at first, so diagonals come at longer and longer intervals.
        wait = curvature.cost(f, rows) if rows else max(_YOUNG, f.epochs - self.begun)
        self.due = f.epochs + wait

    def _passes_left(self) -> float:
        """How long the gap would take to reach tol, at the rate of the last third of the steps."""
        if len(self.history) < _YOUNG:
            return 0.0
        span = max(_YOUNG, len(self.history) // 3)
        then, further = self.history[-span]
        now, to_go = self.history[-1]
        rate = (further - to_go) / (now - then)
        # The longer the wait has been, the lower a rate is believed. So any Hessian gets its turn.
        slowest = min(_SLOWEST, _LEAST_PROGRESS / (now - self.begun))
        return to_go / max(rate, slowest)
