import os
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import nsaga
from nsaga._support import writing

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(request, tmp_path_factory):
    """Keep the tests out of the user's cache, and off the network. Parallel workers share one."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if hasattr(request.config, "workerinput") else folder
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NSAGA_CACHE", str(folder / "cache"))
        patch.setenv("NSAGA_OFFLINE", "1")
        yield


@pytest.fixture
def hold(monkeypatch):
    """Keep a file open, as a spreadsheet would. Other systems then refuse what Windows refuses."""
    monkeypatch.setattr(writing, "PAUSES", (0, 0))
    held = []

    def guarded(function):
        def call(*paths, **options):
            if any(Path(path).absolute() in held for path in paths):
                raise PermissionError(13, "Access denied")
            return function(*paths, **options)

        return call

    if sys.platform != "win32":
        for name in "replace", "rename", "unlink":
            monkeypatch.setattr(os, name, guarded(getattr(os, name)))

    @contextmanager
    def holding(path):
        with open(path, "rb"):
            held.append(Path(path).absolute())
            try:
                yield
            finally:
                held.pop()

    return holding


@pytest.fixture(scope="session")
def contents():
    """The bytes of each file under a folder, by its name there."""

    def read(folder):
        files = [path for path in folder.rglob("*") if path.is_file()]
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}

    return read


@pytest.fixture
def dask_can_start():
    """On Windows before Python 3.13, Dask first waits for the clock to stand still between calls.

    A real Windows clock does, for a millisecond or more. Wine's never does, so Dask spins for ever.
    """
    if sys.platform == "win32" and sys.version_info < (3, 13):
        readings = [time.time() for _ in range(1000)]
        if len(set(readings)) > 200:
            pytest.skip("Dask never starts with a clock as fine as Wine's")


@pytest.fixture(scope="session")
def paper_data():
    """Load one of the paper's data sets from NSAGA_DATA, or skip: tests never download."""

    def load(name):
        file = nsaga.datasets.named._SOURCES[name].file
        if not (Path(os.environ.get("NSAGA_DATA", "absent")) / file).is_file():
            pytest.skip(f"{file} is not in the folder that NSAGA_DATA names")
        return nsaga.load(name)

    return load


@pytest.fixture(scope="session")
def make_problem():
    """Build a small random problem whose rows differ in length."""

    def make(loss, n=40, d=5, mu=0.05, seed=0):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(n, d)) * rng.uniform(0.3, 1, size=(n, 1)) / d**0.5
        y = X @ rng.normal(size=d) + 0.3 * rng.normal(size=n)
        if loss == "logistic":
            y = np.where(y > np.median(y), 1, -1)
        return nsaga.Problem(X, y, loss, mu)

    return make


@pytest.fixture(scope="session")
def make_method():
    """Build an algorithm for a problem from its name, with neighbourhoods or blocks of q points."""

    def make(name, problem, q=4):
        labels = problem.y if problem.loss == "logistic" else None
        return {
            "SGD": nsaga.SGD,
            "SGD 1/t": lambda: nsaga.SGD(decay=True),
            "SAGA": nsaga.SAGA,
            "QSAGA": lambda: nsaga.QSAGA(q),
            "SVRG": lambda: nsaga.SVRG(q),
            "NSAGA": lambda: nsaga.NSAGA(nsaga.neighbors(problem.X, q, labels)),
            "EpsNSAGA": lambda: nsaga.EpsNSAGA(nsaga.neighbors(problem.X, q, labels), eps=0.3),
            "BlockSAGA": lambda: nsaga.BlockSAGA(nsaga.blocks(problem.X, q, labels)),
        }[name]()

    return make


@pytest.fixture(
    params=["SGD", "SGD 1/t", "SAGA", "QSAGA", "SVRG", "NSAGA", "EpsNSAGA", "BlockSAGA"]
)
def method_name(request):
    """Each name that ``make_method`` knows."""
    return request.param
