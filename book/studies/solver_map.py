"""Which of SGD, SAGA, L-BFGS and Newton's method is cheapest, over a grid of n and κ.

python book/studies/solver_map.py

Cost is counted in multiplications, and stated in passes. A pass is the 2nd multiplications of one
full gradient. Each method has one setting with ten values. One random problem chooses the value,
for each n, κ and accuracy, and three other problems give the costs that are reported.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import store
from numba import njit
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import OptimizeResult, minimize

import nsaga

D = 50
SIZES = (100, 300, 1_000, 3_000, 10_000, 30_000)
KAPPAS = (1e1, 1e2, 1e3, 1e4, 1e5, 1e6)
ACCURACIES = (1e-2, 1e-4, 1e-8)  # f(w) - f(w*), as a share of its value at w = 0
TUNING_SEED = 1000
SEEDS = (0, 1, 2)
BUDGET = 300  # passes
CHECKPOINTS = 100  # of SGD and SAGA, evenly spaced on a logarithmic axis
SMALLEST_SCALE = 1e-4  # of a column, beside the largest; so the flattest curvature is about μ

SGD_STEP = 4 * D  # multiplications: the prediction, the shrinking, the step and the average
SAGA_STEP = 5 * D  # the prediction, the shrinking, two parts of the step, and the memory's mean


class Point(NamedTuple):
    """Where a run stands, and the multiplications that it has spent."""

    w: np.ndarray
    spent: float
    on_hessians: float = 0.0  # the part that formed and factorised Hessians


def one_pass(problem: nsaga.Problem) -> int:
    return 2 * problem.n * problem.d


def make_problem(n: int, kappa: float, seed: int) -> nsaga.Problem:
    """A logistic regression whose columns all bear on the label, but come in very unequal units."""
    rng = np.random.default_rng([seed, n])
    features = rng.normal(size=(n, D))
    signal = 2 * features.sum(axis=1) / np.sqrt(D)
    y = np.sign(signal + rng.logistic(size=n))
    X = features * np.geomspace(1, SMALLEST_SCALE, D)
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    mu = 1 / (4 * (kappa - 1))  # rows of length 1 have L = 1/4 + μ
    return nsaga.Problem(X, y, "logistic", mu)


@lru_cache(maxsize=1)
def draws(n: int, seed: int) -> np.ndarray:
    """The points in a new order every epoch, for as long as SGD's budget lasts."""
    rng = np.random.default_rng(seed)
    epochs = BUDGET * 2 * D // SGD_STEP
    return np.concatenate([rng.permutation(n) for _ in range(epochs)])


def checkpoints(problem: nsaga.Problem, step_cost: int) -> np.ndarray:
    last = BUDGET * one_pass(problem) // step_cost
    first = problem.n / 20
    return np.unique(np.geomspace(first, last, CHECKPOINTS).round().astype(int))


@njit(fastmath={"reassoc", "contract"})
def _sgd_steps(
    X: np.ndarray,
    y: np.ndarray,
    mu: float,
    first: float,
    indices: np.ndarray,
    start: int,
    w: np.ndarray,
    total: np.ndarray,
) -> None:
    for t, i in enumerate(indices, start):
        margin = 0.0
        for k in range(len(w)):
            margin += y[i] * X[i, k] * w[k]
        derivative = -y[i] / (1 + np.exp(margin))
        gamma = first / (1 + first * mu * t)
        for k in range(len(w)):
            w[k] = (1 - gamma * mu) * w[k] - gamma * derivative * X[i, k]
            total[k] += (t + 1) * w[k]


def sgd(problem: nsaga.Problem, step: float, seed: int) -> Iterator[Point]:
    """A step that shrinks from ``step / L``, and the mean of the iterates, weighted by time."""
    indices = draws(problem.n, seed)
    w = np.zeros(D)
    total = np.zeros(D)
    done = 0
    for t in checkpoints(problem, SGD_STEP):
        _sgd_steps(
            problem.X, problem.y, problem.mu, step / problem.L, indices[done:t], done, w, total
        )
        done = t
        yield Point(total / (t * (t + 1) / 2), t * SGD_STEP)


def saga(problem: nsaga.Problem, step: float, seed: int) -> Iterator[Point]:
    """The constant step ``step / L``, on the same draws as SGD."""
    times = checkpoints(problem, SAGA_STEP)
    indices = draws(problem.n, seed)[: times[-1]]
    gamma = step / problem.L
    with warnings.catch_warnings(action="ignore", category=nsaga.DivergenceWarning):
        run = nsaga.solve(problem, nsaga.SAGA(), gamma, indices=indices, checkpoints=times)
    for w, t in zip(run.weights, run.steps, strict=True):
        yield Point(w, t * SAGA_STEP)


def lbfgs(problem: nsaga.Problem, pairs: float, seed: int) -> Iterator[Point]:
    """SciPy's L-BFGS, which keeps this many pairs of a move and its change of gradient."""
    points: list[Point] = []
    spent = 0.0

    def evaluate(w: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal spent
        spent += one_pass(problem)
        return problem.value(w), problem.gradient(w)

    def record(intermediate_result: OptimizeResult) -> None:
        nonlocal spent
        spent += 4 * D * min(pairs, len(points))  # the usual two loops over the pairs
        points.append(Point(intermediate_result.x.copy(), spent))

    options = {"maxcor": int(pairs), "maxfun": BUDGET, "ftol": 0, "gtol": 0}
    minimize(evaluate, np.zeros(D), jac=True, method="L-BFGS-B", callback=record, options=options)
    yield from points


def newton(problem: nsaga.Problem, reuse: float, seed: int) -> Iterator[Point]:
    """Newton's method with backtracking, in which one Hessian serves ``reuse`` steps."""
    X, n = problem.X, problem.n
    hessian_cost = n * D + n * D * (D + 1) / 2 + D**3 / 6  # scale the rows, multiply, factorise
    w = np.zeros(D)
    spent = 0.0
    on_hessians = 0.0
    for iteration in range(BUDGET):
        if iteration % reuse == 0:
            p = np.abs(problem.derivatives(w))
            factor = cho_factor((X.T * p * (1 - p)) @ X / n + problem.mu * np.eye(D))
            on_hessians += hessian_cost
        move = cho_solve(factor, problem.gradient(w))
        spent += one_pass(problem) + D**2
        while problem.value(w - move) > problem.value(w):
            move /= 2
            spent += n  # the predictions along the line are known
        w = w - move
        yield Point(w, spent + on_hessians, on_hessians)


Method = Callable[[nsaga.Problem, float, int], Iterator[Point]]
STEPS = tuple(4.0**k for k in range(2, -8, -1))  # in units of 1/L
METHODS: dict[str, tuple[Method, tuple[float, ...]]] = {
    "SGD": (sgd, STEPS),
    "SAGA": (saga, STEPS),
    "L-BFGS": (lbfgs, (1, 2, 3, 5, 10, 20, 40, 80, 160, BUDGET)),
    "Newton": (newton, (1, 2, 3, 4, 6, 8, 12, 16, 32, BUDGET)),
}


def costs(problem: nsaga.Problem, run: Iterator[Point]) -> dict[float, dict[str, float]]:
    """The passes at which a run first has each accuracy; infinite if beyond the budget."""
    least = problem.value(problem.minimizer)
    first_gap = problem.value(np.zeros(D)) - least
    found = {accuracy: {"passes": np.inf, "on_hessians": 0.0} for accuracy in ACCURACIES}
    waiting = list(ACCURACIES)
    for point in run:
        passes = point.spent / one_pass(problem)
        if passes > BUDGET or not waiting:
            break
        left = (problem.value(point.w) - least) / first_gap
        while waiting and left <= waiting[0]:
            on_hessians = point.on_hessians / one_pass(problem)
            found[waiting.pop(0)] = {"passes": passes, "on_hessians": on_hessians}
    return found


def tune(problem: nsaga.Problem, name: str) -> dict[float, float]:
    """The cheapest setting for each accuracy that some setting reaches."""
    method, settings = METHODS[name]
    tried = {each: costs(problem, method(problem, each, TUNING_SEED)) for each in settings}
    chosen = {}
    for accuracy in ACCURACIES:
        passes = [tried[each][accuracy]["passes"] for each in settings]
        if np.isfinite(min(passes)):
            chosen[accuracy] = settings[np.argmin(passes)]
    return chosen


def study(n: int, kappa: float) -> Iterator[dict]:
    """One row for each seed, method and accuracy."""
    problem = make_problem(n, kappa, TUNING_SEED)
    chosen = {name: tune(problem, name) for name in METHODS}
    for seed in SEEDS:
        problem = make_problem(n, kappa, seed)
        for name, (method, _) in METHODS.items():
            settings = chosen[name]
            runs = {s: costs(problem, method(problem, s, seed)) for s in set(settings.values())}
            for accuracy in ACCURACIES:
                row = {"n": n, "kappa": kappa, "accuracy": accuracy, "method": name, "seed": seed}
                if accuracy in settings:
                    setting = settings[accuracy]
                    yield row | {"setting": setting} | runs[setting][accuracy]
                else:
                    yield row | {"setting": np.nan, "passes": np.inf, "on_hessians": 0.0}


def main() -> None:
    rows = []
    for n, kappa in product(SIZES, KAPPAS):
        print(f"n = {n}, kappa = {kappa:g}", flush=True)
        rows += study(n, kappa)
    settings = {
        "d": D,
        "budget": BUDGET,
        "tuning_seed": TUNING_SEED,
        "seeds": SEEDS,
        "grids": {name: grid for name, (_, grid) in METHODS.items()},
    }
    store.write("solver_map", pd.DataFrame(rows), "python book/studies/solver_map.py", settings, [])


if __name__ == "__main__":
    main()
