"""What ``fit`` takes, which method it chooses, and how it stops."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from optimum import Truth
from scipy import sparse
from sklearn.datasets import load_breast_cancer, load_digits

import nsaga
from nsaga.fitting import choice, curvature, dense, objective, quasi_newton, svrg

each_loss = pytest.mark.parametrize("loss", ["logistic", "squared"])
pytestmark = pytest.mark.filterwarnings("error")


def fit(problem, **options):
    return nsaga.fit(problem.X, problem.y, problem.loss, problem.mu, **options)


def certified(X, y, loss, mu, **options):
    """A fit, checked against an independent optimum."""
    model = nsaga.fit(X, y, loss, mu, **options)
    truth = Truth(X, y, loss, mu, **options, start=np.append(model.w, model.intercept))
    assert truth.suboptimality(model.w, model.intercept) <= model.gap <= 1e-8
    return model


def words(n, d, seed=0):
    """Sparse rows with a few common columns and many rare ones, in no order and some repeated."""
    rng = np.random.default_rng(seed)
    columns = (d * rng.random(10 * n) ** 4).astype(np.int32)
    starts = np.arange(0, 10 * n + 1, 10, dtype=np.int32)
    X = sparse.csr_array((rng.random(10 * n), columns, starts), shape=(n, d))
    return X, np.sign(X @ rng.normal(size=d) + rng.normal(size=n))


def peak_bytes(work):
    work()  # compiling takes RAM too
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.fixture
def calls(monkeypatch):
    """The names of the methods and guesses that were used."""
    names = []

    def watch(module, name):
        real = getattr(module, name)
        label = module.__name__.rpartition(".")[2] if name == "points" else name
        monkeypatch.setattr(module, name, lambda *given: names.append(label) or real(*given))

    for module in svrg, quasi_newton:
        watch(module, "points")
    for name in "diagonal", "sampled", "exact":
        watch(curvature, name)
    return names


@pytest.mark.parametrize("load", [load_breast_cancer, load_digits])
@pytest.mark.parametrize("C", [1, 1e4])
def test_a_raw_table_takes_few_passes(load, C):
    X, y = load(return_X_y=True)
    model = certified(X, 2.0 * (y % 2) - 1, "logistic", 1 / (C * len(y)), intercept=True)
    assert model.epochs < 30


@each_loss
@pytest.mark.parametrize("n", [300, 30_000])
def test_one_very_long_row_does_no_harm(make_problem, loss, n):
    problem = make_problem(loss, n, 20)
    X = problem.X.copy()
    X[7] *= 1e4
    for y in problem.y, np.where(np.arange(n) == 7, -problem.y, problem.y):
        assert certified(X, y, loss, 1 / n, intercept=True).epochs < 40


@pytest.mark.parametrize("intercept", [False, True])
def test_many_rows_of_one_size_go_to_svrg(make_problem, calls, intercept):
    problem = make_problem("logistic", 40_000, 20)
    model = certified(problem.X + 0.1, problem.y, "logistic", 0.01, intercept=intercept)
    assert calls == ["svrg"] and model.epochs < 10


@pytest.mark.parametrize("bold", [1e-2, 30, 1e6])
def test_svrg_hands_over_when_it_is_slow_or_blows_up(make_problem, monkeypatch, calls, bold):
    monkeypatch.setattr(svrg, "_BOLD", bold)
    monkeypatch.setattr(svrg, "_PROMISING", 0)
    problem = make_problem("logistic", 40_000, 20)
    assert certified(problem.X, problem.y, "logistic", 1e-4).epochs < 20
    assert calls[:2] == ["svrg", "quasi_newton"]


@pytest.mark.parametrize("shape", [(5000, 60), (100, 3000)])
def test_ridge_with_a_short_side_is_one_factorisation(make_problem, calls, shape):
    problem = make_problem("squared", *shape)
    assert certified(problem.X + 1, problem.y, "squared", 1e-3, intercept=True).epochs <= 3
    assert calls == ["quasi_newton", "exact"]


@pytest.mark.parametrize("decay, last", [(0, "diagonal"), (2, "exact")])
def test_a_costly_hessian_is_formed_only_if_progress_is_slow(calls, decay, last):
    rng = np.random.default_rng(0)
    rotation = np.linalg.qr(rng.normal(size=(400, 400)))[0]
    X = rng.normal(size=(2000, 400)) * np.logspace(0, -decay, 400) @ rotation
    assert certified(X, rng.normal(size=2000), "squared", 1e-6).epochs < 60
    assert (calls[1], calls[-1]) == ("diagonal", last)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("shape", [(400, 6), (6, 40)])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_exact_guess_inverts_the_hessian(make_problem, monkeypatch, form, shape, intercept):
    monkeypatch.setattr(objective, "_SMALL", 0)
    monkeypatch.setattr(objective, "_DENSE_ENOUGH", 2)
    problem, rng = make_problem("logistic", *shape), np.random.default_rng(1)
    X, weights = problem.X + 1, rng.random(problem.n)
    f = objective.checked(form(X), problem.y, "logistic", 0.1, intercept, weights)
    theta, v = rng.normal(size=(2, f.d + 1)) * np.append(np.ones(f.d), intercept) / 5
    rows = np.column_stack([X, np.full(f.n, intercept)])
    bends = weights / weights.sum() / (2 + 2 * np.cosh(rows @ theta))
    product = (bends * (rows @ v)) @ rows + np.append(0.1 * v[:-1], 0)
    guess = curvature.exact(f, f.first_point(theta))
    np.testing.assert_allclose(guess.divide(product), v, atol=1e-10)


@each_loss
@pytest.mark.parametrize("n", [50, 20_000])
def test_whole_weights_repeat_rows_and_zeros_drop_them(make_problem, loss, n):
    problem = make_problem(loss, n, 20)
    counts = np.random.default_rng(0).integers(4, size=n)
    X = np.where(counts[:, None] == 0, 1e90, problem.X)
    options = {"loss": loss, "tol": 1e-18, "intercept": True}
    repeated = nsaga.fit(X.repeat(counts, axis=0), problem.y.repeat(counts), **options)
    for weights in counts, counts * 1e-300, counts * 5e307:
        weighted = nsaga.fit(X, problem.y, sample_weight=weights, **options)
        np.testing.assert_allclose(weighted.w, repeated.w, atol=1e-7)
        assert weighted.intercept == pytest.approx(repeated.intercept, abs=1e-7)


@each_loss
def test_very_uneven_weights_converge(make_problem, loss):
    problem = make_problem(loss, 30_000, 30)
    weights = np.random.default_rng(0).lognormal(sigma=8, size=problem.n)
    certified(problem.X, problem.y, loss, 1e-6, intercept=True, sample_weight=weights)


@each_loss
@pytest.mark.parametrize("shape", [(3000, 200), (3000, 6000), (100, 6000)])
def test_every_form_of_a_sparse_matrix_gives_the_same_fit_and_is_left_alone(loss, shape):
    X, y = words(*shape)
    before = [array.copy() for array in (X.data, X.indices, X.indptr)]
    long = X.copy()
    long.indices, long.indptr = long.indices.astype(np.int64), long.indptr.astype(np.int64)
    expected = certified(X, y, loss, 1e-4, intercept=True)
    for rows in long, sparse.csc_matrix(X), X.tocoo(), X.copy().tolil(), X.toarray():
        model = nsaga.fit(rows, y, loss, 1e-4, intercept=True)
        assert np.linalg.norm(model.w - expected.w) <= 2 * np.sqrt(2 * 1e-8 / 1e-4)
    for old, new in zip(before, (X.data, X.indices, X.indptr), strict=True):
        assert new.flags.writeable and (old == new).all()


def test_sparse_rows_are_never_made_dense():
    X, y = words(20_000, 200_000)
    assert peak_bytes(lambda: nsaga.fit(X, y, intercept=True)) < 8 * (10 * X.nnz + 25 * X.shape[1])


def test_a_sparse_matrix_of_zeros_leaves_the_intercept():
    model = nsaga.fit(sparse.csr_array((4, 5000)), [0, 1, 1, 1], intercept=True)
    assert not model.w.any() and model.intercept == pytest.approx(np.log(3))


@each_loss
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("d", [1, 8, 9, 300])
def test_a_round_of_svrg_does_what_numpy_does(make_problem, loss, d, intercept):
    problem, rng, gamma = make_problem(loss, 45, d), np.random.default_rng(0), 0.3
    f = objective.checked(problem.X, problem.y, loss, problem.mu, intercept, None)
    X = np.column_stack([problem.X, np.full(45, intercept)])
    penalty = np.append(np.full(d, problem.mu), 0)
    pivot, start = rng.normal(size=(2, d + 1)) * np.append(np.ones(d), intercept)
    path, draws = [start], np.random.default_rng(1)
    memory = problem._slopes(X @ pivot, problem.y)
    for J in np.reshape([draws.integers(45, size=60) for _half in range(2)], (30, 4)):
        change = problem._slopes(X @ path[-1], problem.y) - memory
        direction = change[J] @ X[J] / 4 + memory @ X / 45 + penalty * path[-1]
        path.append(path[-1] - gamma * direction)
    found = svrg._round(f, f.first_point(pivot), start, gamma, 30, np.random.default_rng(1))
    np.testing.assert_allclose(found, np.mean(path[16:], axis=0), atol=1e-12)


def test_every_form_of_the_same_data_gives_the_same_weights_and_is_left_alone(make_problem):
    problem = make_problem("logistic", 300)
    X, y = problem.X.astype(np.float32), problem.y.copy()
    expected = nsaga.fit(X.astype(float), y).w
    frame = pd.DataFrame(X).astype({0: float, 1: "Float32"})
    for rows in X.astype(float), X, np.asfortranarray(X), frame, X.tolist(), sparse.csc_array(X):
        for labels in y, y > 0, (y > 0).astype(int), pd.Series(y > 0), list(y), y[:, None]:
            np.testing.assert_array_equal(nsaga.fit(rows, labels).w, expected)
    assert X.flags.writeable and y.flags.writeable
    assert (problem.X.astype(np.float32) == X).all() and (y == problem.y).all()


def test_a_seed_gives_one_result(make_problem):
    problem = make_problem("logistic", 40_000, 20)
    first, again, other = (fit(problem, seed=seed).w for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


def test_zeros_and_ones_stay_as_they_are_for_the_squared_loss():
    assert nsaga.fit(np.ones((4, 1)), [0, 0, 0, 1], "squared", 1).w == pytest.approx(
        1 / 8, abs=1e-4
    )


@pytest.mark.parametrize("form", ["C", "F", "float32", "frame"])
def test_it_needs_at_most_one_copy(form):
    X = np.random.default_rng(0).normal(size=(20_000, 100))
    given, y = (
        {
            "C": X,
            "F": np.asfortranarray(X),
            "float32": X.astype(np.float32),
            "frame": pd.DataFrame(X).astype({0: np.float32}),
        }[form],
        X[:, 0] > 0,
    )
    assert peak_bytes(lambda: nsaga.fit(given, y, mu=1)) < ((form != "C") + 0.3) * X.nbytes


def test_the_threads_change_nothing(make_problem, monkeypatch):
    monkeypatch.setattr(dense, "CHUNK", 2**12)
    found = []
    for threads in 1, 3:
        monkeypatch.setattr("nsaga._support.cores.allowed", lambda threads=threads: threads)
        found.append(fit(make_problem("logistic", 40_000, 20)).w)
    np.testing.assert_array_equal(*found)


@each_loss
@pytest.mark.parametrize("passes", [600, 2000])
def test_a_costly_hessian_is_formed_rather_than_giving_up(monkeypatch, loss, passes):
    monkeypatch.setattr(curvature, "cost", lambda f, rows: passes)  # 520 at 4,000 x 4,000
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 400)).cumsum(axis=1)
    certified(X, rng.choice([-1, 1], size=400), loss, 1e-4, intercept=True)


def test_it_gives_up_at_the_limit_with_advice(monkeypatch):
    monkeypatch.setattr(choice, "_EPOCHS", 5)
    X, y = words(3000, 6000)
    with pytest.warns(RuntimeWarning, match="after [56] epochs.*raise mu") as caught:
        model = nsaga.fit(X, y, mu=1e-6)
    assert caught[0].filename == __file__ and model.status == "limit"


@each_loss
@pytest.mark.parametrize("n", [3, 20_000])
def test_a_tolerance_below_rounding_ends_soon(make_problem, loss, n):
    problem = make_problem(loss, n)
    with pytest.warns(RuntimeWarning, match="raise tol"):
        model = fit(problem, tol=1e-300)
    assert model.status == "rounding" and model.epochs * n < 1e6
    assert problem.suboptimality(model.w) <= model.gap < 1e-22


def one_entry(value, column):
    return sparse.csr_array(([value], [column], [0, 0, 1]), shape=(2, 5000))


def test_more_columns_than_fit_in_ram_are_refused_at_once():
    with pytest.raises(MemoryError, match="1,000,000,000,000 columns"):
        nsaga.fit(sparse.csr_array((2, 10**12)), [0, 1])


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"X": [[1.0], [np.nan]]}, r"X\[1, 0\] is NaN"),
        ({"X": [[-np.inf], [1]]}, r"X\[0, 0\] is NaN or infinite"),
        ({"X": [[1e120], [1]]}, "beyond 1e100"),
        ({"X": [1, 2]}, "two dimensions"),
        ({"X": pd.DataFrame({"a": ["x", "y"]})}, "real numbers"),
        ({"y": [1, 2]}, "has 1, 2"),
        ({"y": [0, 0]}, "one class"),
        ({"y": [0, 1, 1]}, "length 2"),
        ({"loss": "hinge"}, "hinge"),
        ({"mu": 0}, "mu"),
        ({"tol": -1}, "tol"),
        ({"seed": None}, "seed"),
        ({"intercept": 1}, "intercept must be True or False"),
        ({"sample_weight": [1, -2]}, "sample_weight is -2 for row 1"),
        ({"sample_weight": [1, np.nan]}, r"sample_weight\[1\] is NaN"),
        ({"sample_weight": [np.inf, 1]}, r"sample_weight\[0\] is NaN or infinite"),
        ({"sample_weight": [0, 0]}, "zero for every row"),
        ({"sample_weight": [0, 1]}, "zero for all of one class"),
        ({"sample_weight": [1, 1, 1]}, "sample_weight needs length 2"),
        ({"sample_weight": ["a", "b"]}, "sample_weight must be .* real numbers"),
        ({"X": [[1], [np.nan]], "sample_weight": [1, 0], "loss": "squared"}, r"X\[1, 0\] is NaN"),
        ({"X": one_entry(np.nan, 70)}, r"X\[1, 70\] is NaN"),
        ({"X": one_entry(1e120, 70)}, "beyond 1e100"),
        ({"X": one_entry(1j, 70)}, "real numbers"),
        ({"X": one_entry(1, 5000)}, "damaged"),
        ({"X": one_entry(1, -1)}, "damaged"),
        ({"X": sparse.csr_array((2, 0))}, "none empty"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises(ValueError, match=cause):
        nsaga.fit(**{"X": [[1], [2]], "y": [0, 1]} | change)


def walks(n, d):
    """Dense rows whose columns are so alike that a Hessian is worth forming."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, d)).cumsum(axis=1)
    return X, np.sign(X[:, 0] + rng.normal(size=n))


def distinct_words(n, d):
    X, y = words(n, d)
    X.sum_duplicates()  # or else fit does, in a copy
    return X, y


@each_loss
@pytest.mark.parametrize(
    ("make", "n", "d"),
    [
        (walks, 100_000, 10),
        (walks, 20, 50_000),
        (walks, 400, 300),
        (walks, 300, 400),
        (distinct_words, 100_000, 100),
        (distinct_words, 5000, 50_000),
    ],
)
def test_the_ram_is_as_the_limits_page_says(make, n, d, loss, calls):
    X, y = make(n, d)
    peak = peak_bytes(lambda: nsaga.fit(X, y, loss, intercept=True))
    stated = 100 * n + 250 * d
    if not sparse.issparse(X):
        stated += n * d / 2
    if {"sampled", "exact"} & set(calls):
        stated += 60 * min(n, d) ** 2
    assert stated / 3 < peak < stated
