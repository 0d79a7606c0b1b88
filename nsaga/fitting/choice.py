"""``fit``: which method runs, and when it stops."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support import checks
from . import certificate, newton, objective, quasi_newton, renewal, svrg
from .objective import Objective, Point

_EPOCHS = 5000  # after which it gives up
_ADVICE = {
    "rounding": "Double precision can certify no more: raise tol, or centre and scale X and y.",
    "limit": "The problem is very badly conditioned: scale the columns of X, or raise mu.",
}


@dataclass(frozen=True, eq=False)
class Model:
    """What :func:`nsaga.fit` returns.

    Attributes
    ----------
    w : ndarray
        The weights. The prediction is ``X @ w + intercept``, whose sign is the class for the
        logistic loss.
    gap : float
        A bound on how far the objective is above its minimum, whatever the status.
    epochs : float
        The gradients evaluated, certificates included, in units of n. Hessians are not counted.
    status : {"converged", "limit", "rounding"}
        ``gap <= tol``; or the epochs ran out; or double precision cannot certify ``tol``.
    intercept : float
        0.0, unless one was asked for.
    """

    w: np.ndarray
    gap: float
    epochs: float
    status: str
    intercept: float = 0.0


def fit(
    X: Any,
    y: Any,
    loss: str = "logistic",
    mu: float = 1e-3,
    tol: float = 1e-8,
    seed: int = 0,
    *,
    intercept: bool = False,
    sample_weight: Any = None,
) -> Model:
    """Minimise the mean loss plus ``mu |w|^2 / 2``, and prove that it is done.

    Parameters
    ----------
    X : array-like or SciPy sparse matrix of shape (n, d)
        It is never changed. A float64 array in C order, or a float64 CSR matrix, is usually read
        in place. It is copied if a sample weight is 0, and in a few sparse cases that the manual's
        limits list. Anything else is copied.
    y : array-like of shape (n,)
        The targets. For the logistic loss: -1 and +1, 0 and 1, or booleans.
    loss : {"logistic", "squared"}
        As in :class:`nsaga.Problem`.
    mu : float
        The weight of ``|w|^2 / 2``. scikit-learn's ``C`` is ``1 / (mu n)``.
    tol : float
        The suboptimality to certify, by ``|f'(w)|^2 / (2 mu)`` with an allowance for rounding.
    seed : int
        The same seed gives the same result.
    intercept : bool
        Add a constant to the predictions. It is not penalised.
    sample_weight : array-like of shape (n,), optional
        Makes the mean a weighted one. A weight of 2 repeats a row, and 0 leaves it out.

    Returns
    -------
    Model
        It gives up with a ``RuntimeWarning`` after 5,000 epochs, and where ``tol`` is below
        rounding.
    """
    model = minimise(X, y, loss, mu, tol, seed, intercept, sample_weight)
    if model.status != "converged":
        warnings.warn(complaint(model), RuntimeWarning, stacklevel=2)
    return model


def complaint(model: Model) -> str:
    """Why a fit stopped short, and what to do."""
    stop = f"fit stopped after {model.epochs:,.0f} epochs with gap {model.gap:.2g}, above tol."
    return f"{stop} {_ADVICE[model.status]}"


def minimise(
    X: Any, y: Any, loss: str, mu: float, tol: float, seed: int, intercept: bool, weights: Any
) -> Model:
    """:func:`fit`, without its warning."""
    tol = checks.positive(tol, "tol")
    seed = checks.count(seed, "seed", least=0)
    with np.errstate(all="ignore"):  # whatever overflows ends in an infinite gap
        f = objective.checked(X, y, loss, mu, intercept, weights)
        for point in _points(f, tol, seed):
            gap = certificate.gap(f, point)
            if gap <= tol or f.epochs >= _EPOCHS:
                break
        else:
            gap = min(certificate.gap(f, point), certificate.gap_from_curvature(f, point))
    if gap <= tol:
        status = "converged"
    elif f.epochs >= _EPOCHS:
        status = "limit"
    else:
        status = "rounding"
    return Model(point.theta[:-1].copy(), float(gap), f.epochs, status, float(point.theta[-1]))


def _points(f: Objective, tol: float, seed: int) -> Iterator[Point]:
    """Better and better points. L-BFGS takes over wherever a quicker method falls short."""
    if objective.is_small(f.n, f.d):
        point = f.first_point(newton.solve(f, tol))
        yield point
    else:
        point = f.first_point(f.constant_model())
        if not renewal.solves_at_once(f) and svrg.is_promising(f):
            for pivot in svrg.points(f, point, seed):
                point = pivot
                yield point
    for lower in quasi_newton.points(f, point, tol, seed):
        point = lower
        yield point
    yield point  # even if no step was possible
