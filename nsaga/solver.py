"""Run one algorithm on one problem, and record its trace.

:func:`solve`, at the end of this file, joins four small parts: the draws, a stopwatch, a watch for
divergence, and the trace. The steps themselves are in ``kernels/algorithms.py``.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from . import theory
from ._support import checks
from .kernels import states
from .kernels.states import Memory
from .kernels.vectors import Array
from .methods import NSAGA, QSAGA, SAGA, SGD, SVRG, BlockSAGA, EpsNSAGA, Method, OnGraph
from .problem import Problem

SAMPLINGS = ("iid", "first-pass", "shuffle")
_EPOCHS = 10  # by default
_EPOCHS_WITH_TOL = 1000
_MOST_STEPS = 1e15

# The default checkpoints: evenly spaced ones over the first 1/20, the first 1/4 and all of a run,
# and some whole epochs. The first 1/20 is all that q-SAGA shows on an axis of gradients.
_CHECKPOINTS_BY_PART = {20: 21, 4: 21, 1: 41}  # from the divisor of the run's length, to how many
_EPOCH_CHECKPOINTS = 100
_EPOCH_CHECKPOINTS_WITH_TOL = 1000

# Divergence. The first two are multiples of the objective's scale.
_BLOWN_UP = 1e8  # mu |w|^2 beyond this ends a run at once
_ASTRAY = 10  # f(w) beyond this, at the end of a run with a large step
_NEAR_OVERFLOW = 1e250  # for |w|^2


class _Default(str):
    """A default that ``is`` can tell from the same word when the caller passes it.

    ``sampling`` must not be given with ``indices``, and yet its default should read "iid".
    """


_IID = _Default("iid")


class DivergenceWarning(RuntimeWarning):
    """A run blew up, and has the status ``"diverged"``."""


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What :func:`nsaga.solve` returns.

    Attributes
    ----------
    problem, method
        As given.
    step : float
        The step size that was used.
    status : {"finished", "converged", "diverged"}
        The steps ran out; or ``tol`` was certified; or the weights blew up.
    steps, gradients, seconds : ndarray
        Update steps, gradient evaluations and time so far: one entry a checkpoint, from step 0.
        The clock covers set-up, random draws and updates, but not compilation or input checks.
    weights : ndarray
        One row a checkpoint.
    """

    problem: Problem
    method: Method
    step: float
    status: str
    steps: np.ndarray
    gradients: np.ndarray
    seconds: np.ndarray
    weights: np.ndarray
    _memory: Memory | None

    def __repr__(self) -> str:
        return f"Run({self.method}, step={self.step:.3g}, {self.steps[-1]} steps, {self.status})"

    @property
    def w(self) -> np.ndarray:
        """The last weights."""
        return self.weights[-1].copy()

    @property
    def memory(self) -> np.ndarray | None:
        """The scalar that multiplies each ``x_j`` in the memory; None for SGD and SVRG."""
        if self._memory is None or self._memory.scalars is None:
            return None
        return self._memory.scalars.copy()

    @cached_property
    def suboptimality(self) -> np.ndarray:
        """``f(w) - f(w*)`` at each checkpoint. It is computed when first read."""
        return self.problem.suboptimality(self.weights)


# The method and its step


def step_size(problem: Problem, method: Method, step: float | str) -> float:
    """The number that a step rule of :func:`solve` stands for."""
    if not isinstance(step, str):
        return checks.positive(step, "step")
    n = problem.n
    L = problem.L
    mu = problem.mu
    q = method.q
    rules = {
        "universal": lambda: theory.gamma_universal(L),
        "optimal": lambda: theory.gamma_star(theory.K(n, q, L, mu), L),
        "tight": lambda: theory.gamma_tight(n, q, L, mu),
        "paper": lambda: q / (mu * n),
        "approximate": lambda: theory.gamma_tilde(theory.K(n, q, L, mu), L),
    }
    if step not in rules:
        raise ValueError(f"step must be a positive number or one of {list(rules)}; got {step!r}")
    return checks.positive(float(rules[step]()), f"The {step} step for this mu and scale of X")


def _check_method(problem: Problem, method: Method) -> None:
    """Refuse a method that does not fit the problem. The kernels check nothing."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an nsaga.Problem; got {type(problem).__name__}")
    if not isinstance(method, Method):
        raise TypeError(f"method must be an algorithm such as nsaga.SAGA(); got {method!r}")
    if isinstance(method, OnGraph):
        method.graph._check(problem)
    elif isinstance(method, BlockSAGA):
        method.blocks._check(problem)
    elif method.q > problem.n:
        raise ValueError(f"q = {method.q} is more than the {problem.n} rows of X: lower q")


def _state(method: Method, start: states.Start) -> states.State:
    """What runs this method."""
    match method:
        case SGD(decay):
            return states.Sgd(start, decay)
        case SAGA():
            return states.Saga(start)
        case SVRG(q, full_first):
            return states.Svrg(start, q, full_first)
        case QSAGA(q):
            return states.QSaga(start, q)
        case NSAGA(graph):
            return states.NSaga(start, graph._arrays)
        case EpsNSAGA(graph, eps, bound):
            return states.NSaga(start, graph._arrays, eps, bound)
        case BlockSAGA(blocks):
            return states.BlockSaga(start, blocks.assignment, blocks.centroids)
        case _:
            raise TypeError(f"solve cannot run {method!r}: give it a case in nsaga.solver._state")


# The draws


class _Draws(NamedTuple):
    """The points i of one call of ``solve``."""

    length: int
    take: Callable[[int, int], Array]  # take(done, most) gives up to `most` after the first `done`


def _length(epochs: float | None, n: int, tol: float | None) -> int:
    """The number of steps."""
    if epochs is None:
        epochs = _EPOCHS if tol is None else _EPOCHS_WITH_TOL
    if checks.positive(epochs, "epochs") * n > _MOST_STEPS:
        raise ValueError(f"epochs = {epochs:g} is more than 1e15 steps, and would never end")
    return max(1, round(epochs * n))


def _random_draws(
    length: int, n: int, sampling: str, seed: int, earlier: int, rng: np.random.Generator
) -> _Draws:
    """Draws that follow ``earlier`` steps. Twin: :func:`nsaga.reference.draws`."""
    checks.choice(sampling, "sampling", SAMPLINGS)

    # An epoch's order depends on the seed alone, so a continued run completes the epoch it finds.
    @lru_cache(1)
    def order(epoch: int) -> Array:
        return np.random.default_rng([seed, epoch, 1]).permutation(n)

    def take(done: int, most: int) -> Array:
        epoch, place = divmod(earlier + done, n)
        if sampling == "shuffle" or (sampling == "first-pass" and epoch == 0):
            return order(epoch)[place : place + most]
        return rng.integers(n, size=most)

    return _Draws(length, take)


def _given_draws(indices: Any, n: int, epochs: float | None, sampling: str) -> _Draws:
    """The caller's own indices, which leave no room for ``epochs`` or ``sampling``."""
    if epochs is not None:
        raise ValueError("Give epochs or indices, not both")
    if sampling is not _IID:
        raise ValueError("Give sampling or indices, not both")
    indices = checks.index_array(indices, "indices", n)
    if indices.ndim != 1:
        raise ValueError(f"indices must have one dimension; got shape {indices.shape}")

    def take(done: int, most: int) -> Array:
        return indices[done : done + most].copy()  # a read-only array would compile anew

    return _Draws(len(indices), take)


# The time


@dataclass
class _Stopwatch:
    """Adds up the seconds that are spent inside ``with`` blocks."""

    seconds: float

    def __enter__(self) -> None:
        self._started = perf_counter()

    def __exit__(self, *error: object) -> None:
        self.seconds += perf_counter() - self._started


# Divergence


class _Divergence:
    """Two tests for a run that has gone wrong. Weights that are NaN fail both."""

    def __init__(self, problem: Problem, method: Method, gamma: float, first: Array) -> None:
        self.problem = problem
        self.gamma = gamma
        self.scale = float(np.mean(problem.y**2))  # more than f(0), for either loss
        if first.any():
            self.scale = max(self.scale, problem.value(first))
        if isinstance(method, SGD) and method.decay:  # it may overshoot by far and still come back
            self.limit = _NEAR_OVERFLOW
        else:
            self.limit = min(_NEAR_OVERFLOW, _BLOWN_UP * self.scale / problem.mu)

    def has_blown_up(self, w: Array) -> bool:
        """The quick test. f(w) is at least mu |w|^2 / 2, so a long w needs no pass over X."""
        return not w @ w <= self.limit

    def is_astray(self, w: Array) -> bool:
        """The last test. Logistic gradients are bounded, so w can wander and never blow up."""
        step_is_large = self.gamma > 1 / self.problem.L
        return step_is_large and not self.problem.value(w) <= _ASTRAY * self.scale


def divergence_message(what: str, step: float, L: float) -> str:
    """Say that ``what`` diverged, and what to do."""
    return (
        f"{what} diverged with step {step:.3g}; the theory covers steps below 1/(4L) = "
        f'{1 / (4 * L):.3g}. Use a smaller step, such as step="universal", or scale the data.'
    )


# The trace


class _Checkpoint(NamedTuple):
    """One entry of the trace. The counts include the run that this one continues."""

    steps: int
    gradients: int
    seconds: float
    w: Array


def _same_data(old: Problem, new: Problem) -> bool:
    """Whether two problems differ in mu at most."""
    if old is new:
        return True
    if old.loss != new.loss:
        return False
    return old._fingerprint == new._fingerprint and np.array_equal(old.y, new.y)


def _beginning(problem: Problem, start: Any) -> tuple[list[_Checkpoint], Memory | None]:
    """The trace so far, and the memory to go on with."""
    if not isinstance(start, Run):
        w = np.zeros(problem.d) if start is None else checks.real_array(start, "start")
        w = checks.moderate(problem._weights(w, name="start"), "start")
        return [_Checkpoint(steps=0, gradients=0, seconds=0.0, w=w)], None
    if start.status == "diverged":
        raise ValueError("start is a run that diverged: begin again with a smaller step")
    if not _same_data(start.problem, problem):
        raise ValueError("start is a run on other data: pass start=run.w to take its weights alone")
    entries = zip(start.steps.tolist(), start.gradients, start.seconds, start.weights, strict=True)
    return [_Checkpoint(*entry) for entry in entries], start._memory


def _default_marks(length: int, n: int, tol: float | None) -> Array:
    """Steps that are densest at the start, with whole epochs among them."""
    grids = [np.linspace(0, length / part, size) for part, size in _CHECKPOINTS_BY_PART.items()]
    wanted = _EPOCH_CHECKPOINTS if tol is None else _EPOCH_CHECKPOINTS_WITH_TOL
    epochs_apart = max(1, length // (wanted * n))
    return np.concatenate([*grids, np.arange(0, length, n * epochs_apart)])


def _schedule(checkpoints: Any, length: int, problem: Problem, tol: float | None) -> list[int]:
    """The steps after which to record, in order, ending with the last."""
    if checkpoints is None:
        marks = _default_marks(length, problem.n, tol)
    elif np.ndim(checkpoints) == 0:
        wanted = min(checks.count(checkpoints, "checkpoints"), length)
        marks = np.linspace(0, length, wanted + 1)
    else:
        marks = checks.index_array(checkpoints, "checkpoints", length + 1).ravel()
    marks = np.round(marks, decimals=3)  # so that 6.9999999 is not cut to 6
    marks = np.unique(np.append(marks, length).astype(np.int64))
    marks = marks[marks > 0]

    weights_bytes = 2 * 8 * problem.d  # w is held twice while the trace becomes arrays
    python_bytes = 300
    checks.require_ram(len(marks) * (weights_bytes + python_bytes), f"{len(marks):,} checkpoints")
    return marks.tolist()


# The loop


@dataclass
class _Loop:
    """Feeds the draws to a kernel, a chunk at a time, and looks for a reason to stop after each."""

    state: states.State
    draws: _Draws
    divergence: _Divergence
    tol: float | None
    chunk: int
    earlier: int  # the steps of the run that this one continues
    done: int = 0
    status: str = "finished"  # unless something stops it

    def advance_to(self, mark: int) -> None:
        """Go on until ``mark`` steps are done, or the status changes."""
        n = self.state.n
        while self.done < mark and self.status == "finished":
            most = min(self.chunk, mark - self.done)
            if self.tol is not None:
                most = min(most, n - self.done % n)  # pause at the epoch's end
            rows = self.draws.take(self.done, most)
            self.state.advance(rows, self.earlier + self.done)
            self.done += len(rows)
            if self.divergence.has_blown_up(self.state.w):
                self.status = "diverged"
            elif self._is_certified():
                self.status = "converged"

    def _is_certified(self) -> bool:
        """Whether ``tol`` is met. That costs n gradients, so it is asked only once an epoch."""
        if self.tol is None:
            return False
        is_due = self.done % self.state.n == 0 or self.done == self.draws.length
        return is_due and self.state.certificate() <= self.tol


def _record(loop: _Loop, marks: list[int], clock: _Stopwatch, trace: list[_Checkpoint]) -> str:
    """Run the loop, add a checkpoint to the trace at each mark, and return the status."""
    first = trace[-1]
    state = loop.state
    with np.errstate(over="ignore", invalid="ignore"):  # divergence has its own warning
        for mark in marks:
            with clock:
                loop.advance_to(mark)
            steps = first.steps + loop.done
            gradients = first.gradients + state.gradients
            trace.append(_Checkpoint(steps, gradients, clock.seconds, state.w.copy()))
            if loop.status != "finished":
                break
        if loop.divergence.is_astray(state.w):
            return "diverged"
    return loop.status


def _set_up(
    method: Method, start: states.Start, tol: float | None, clock: _Stopwatch
) -> states.State:
    """Build the method's state on the clock, and compile its kernels off the clock."""
    if tol is not None or isinstance(method, SVRG):
        states.warm_up()
    with clock:
        state = _state(method, start)
    state.advance(np.empty(0, np.int64), 0)  # no steps, but it compiles
    return state


def solve(
    problem: Problem,
    method: Method,
    step: float | str = "universal",
    epochs: float | None = None,
    seed: int = 0,
    *,
    growing_n: bool = False,
    indices: Any = None,
    start: Any = None,
    checkpoints: Any = None,
    sampling: str = _IID,
    tol: float | None = None,
) -> Run:
    """Minimise ``problem`` with ``method``.

    Parameters
    ----------
    problem : Problem
    method : SGD, SAGA, QSAGA, SVRG, NSAGA, EpsNSAGA or BlockSAGA
    step : float or str
        A number, or a rule: ``"universal"`` is ``(2 - sqrt(2)) / (4 L)``; ``"optimal"`` is
        ``a*(K) / (4 L)``; ``"approximate"`` is Theorem 2's ``ã(K) / (4 L)``; ``"paper"`` is
        ``q / (mu n)``, which is safe only where K < 1; ``"tight"`` is
        :func:`nsaga.theory.gamma_tight`. Rules use the method's own ``q``.
    epochs : float
        The number of update steps, in units of n. The default is 10, or with ``tol`` up to 1,000.
    seed : int
        The same seed gives every method the same indices.
    growing_n : bool
        Divide the memory's sum by the number of slots written so far, in place of n.
    indices : array-like of int, optional
        The exact sequence of points to use, in place of ``epochs``.
    start : Run or array-like, optional
        First weights, or a run on the same data (``mu`` may differ) to continue from: its
        weights and memory carry over, and the new trace extends its trace.
    checkpoints : int or array-like of int, optional
        How many evenly spaced checkpoints to keep, or after which steps of this call. By default
        there are about 70, densest at the start, whole epochs among them.
    sampling : {"iid", "first-pass", "shuffle"}
        ``"iid"``, the default, draws every index independently. With ``"first-pass"`` the first
        epoch visits each point once, in random order, and with ``"shuffle"`` every epoch does.
        Epochs count from the first step of ``start``. The paper's theorems cover only ``"iid"``.
    tol : float, optional
        Stop with the status ``"converged"`` once ``|f'(w)|^2 / (2 mu)``, which bounds the
        suboptimality, is at most ``tol``. It is checked after each epoch and at the end, and each
        check counts as n gradients.

    Returns
    -------
    Run
        If the weights blow up, the run stops early with a :class:`DivergenceWarning`.
    """
    _check_method(problem, method)
    gamma = step_size(problem, method, step)
    if tol is not None:
        tol = checks.positive(tol, "tol")
    trace, memory = _beginning(problem, start)
    first = trace[-1]

    # One stream for the indices and one for the sets J, so that all methods see the same i.
    seed = checks.count(seed, "seed", least=0)
    for_indices, for_sets = np.random.default_rng([seed, first.steps]).spawn(2)
    if indices is None:
        length = _length(epochs, problem.n, tol)
        draws = _random_draws(length, problem.n, sampling, seed, first.steps, for_indices)
    else:
        draws = _given_draws(indices, problem.n, epochs, sampling)
    marks = _schedule(checkpoints, draws.length, problem, tol)

    clock = _Stopwatch(first.seconds)
    origin = states.Start(problem, gamma, first.w, memory, bool(growing_n), for_sets)
    state = _set_up(method, origin, tol, clock)
    divergence = _Divergence(problem, method, gamma, first.w)
    loop = _Loop(state, draws, divergence, tol, states.chunk(state.f, method.q), first.steps)
    status = _record(loop, marks, clock, trace)

    if status == "diverged":
        message = divergence_message(type(method).__name__, gamma, problem.L)
        warnings.warn(message, DivergenceWarning, stacklevel=2)
    steps, gradients, seconds, weights = (np.array(column) for column in zip(*trace, strict=True))
    return Run(problem, method, gamma, status, steps, gradients, seconds, weights, state.memory())
