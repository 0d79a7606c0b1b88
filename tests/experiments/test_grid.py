import dataclasses
import json

import numpy as np
import pandas as pd
import pytest

import nsaga
from nsaga import experiments, reference
from nsaga.datasets import Dataset
from nsaga.experiments import Settings, grid, protocol, tuning

SMALL = Settings(q=5, epochs=4, seeds=2)


@pytest.fixture(scope="module")
def sets(make_problem):
    problems = [make_problem(loss, n=300) for loss in ("logistic", "squared")]
    return [Dataset(p.X, p.y, p.loss, p.loss) for p in problems]


@pytest.fixture(scope="module")
def alone(sets):
    return experiments.run(sets, SMALL, jobs=1)


def assert_same(first, second):
    untimed = [each.curves.drop(columns="seconds") for each in (first, second)]
    pd.testing.assert_frame_equal(*untimed, check_exact=True)
    assert first.provenance == second.provenance


@pytest.fixture
def runs(monkeypatch):
    """The keys of the runs that are really computed."""
    keys, run = [], grid._run
    monkeypatch.setattr(grid, "_run", lambda plan, key: keys.append(key) or run(plan, key))
    return keys


def test_the_number_of_threads_changes_nothing(sets, alone):
    assert_same(alone, experiments.run(sets, SMALL, jobs=3))


def test_a_dask_cluster_gives_the_same_results_and_gets_the_data_once(sets, dask_can_start):
    from distributed import Client, LocalCluster

    def count_arrivals():
        # Each copy of a grid that a worker unpickles is one transfer of the data.
        def arrive(self, state):
            grid.arrivals += 1
            self.__dict__.update(state)

        grid.arrivals, grid._Grid.__setstate__ = 0, arrive

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        client.run(count_arrivals)
        found = experiments.run(sets, SMALL, scheduler=cluster.scheduler_address)
        arrivals = client.run(lambda: grid.arrivals)
    assert list(arrivals.values()) == [len(sets)] * 2
    assert_same(found, experiments.run(sets, SMALL, jobs=1))


def test_the_values_of_mu_share_one_copy_of_the_data(sets):
    writable = dataclasses.replace(sets[0], X=sets[0].X.copy())
    planned, _ = grid._plan(writable, SMALL, grid.tqdm(disable=True), None)
    first, second = planned.problems.values()
    assert first.X is second.X


def test_a_rerun_computes_only_what_is_missing_or_damaged(sets, alone, tmp_path, runs):
    experiments.run(sets, SMALL, resume=tmp_path)
    files = sorted(tmp_path.iterdir())
    assert len(files) == len(runs) == alone.curves.groupby(["data", "mu", "method", "seed"]).ngroups
    files[0].unlink()
    files[1].write_bytes(files[1].read_bytes()[:100])
    runs.clear()
    assert_same(alone, experiments.run(sets, SMALL, resume=tmp_path))
    assert len(runs) == 2


def test_runs_on_other_data_or_settings_are_not_reused(sets, tmp_path, runs):
    experiments.run(sets[1:], SMALL, resume=tmp_path)
    everything = len(runs)
    edited = dataclasses.replace(sets[1], y=-sets[1].y)  # the same steps and ε
    for data, settings in (edited, SMALL), (sets[1], dataclasses.replace(SMALL, epochs=5)):
        runs.clear()
        experiments.run([data], settings, resume=tmp_path)
        assert len(runs) == everything


def test_a_stored_curve_is_that_of_solve(sets, alone):
    data, panel = sets[0], alone.panel("logistic", 0.1)
    problem = nsaga.Problem(data.X, data.y, data.loss, 0.1)
    method = nsaga.EpsNSAGA(nsaga.neighbors(data.X, 5, data.y), panel.methods["en-saga-2"]["eps"])
    run = nsaga.solve(problem, method, "paper", epochs=4, seed=1, growing_n=True)
    x, y = panel.traces("en-saga-2", "gradients")[1]
    assert (x[-1], y[-1]) == pytest.approx((run.gradients[-1] / 300, run.suboptimality[-1]))


def test_the_papers_step_gives_way_only_beyond_one_over_L(alone):
    rules = set()
    for entry in alone.provenance["panels"]:
        for name in ("sgd", "saga", "svrg", "q-saga", "en-saga-1"):
            trial = entry["methods"][name]
            paper = trial["q"] / (entry["mu"] * 300)
            assert (trial["step"] == paper) == (paper <= 1 / entry["L"])
            rules.add(trial["rule"])
    assert rules == {"paper", "optimal"}


def test_safe_steps_stay_within_the_theory_on_unscaled_data(sets):
    data = dataclasses.replace(sets[1], X=1000 * sets[1].X)
    found = experiments.run([data], dataclasses.replace(SMALL, protocol="safe"))
    for entry in found.provenance["panels"]:
        assert "block-saga" in entry["methods"]
        for name, trial in entry["methods"].items():
            assert trial["status"] == ["finished"] * 2
            assert name == "sgd-decay" or trial["step"] < 1 / (4 * entry["L"])


@pytest.mark.parametrize("loss", ["logistic", "squared"])
def test_the_three_epsilons_let_the_stated_shares_of_edges_share(make_problem, loss):
    problem = make_problem(loss, n=500)
    graph = nsaga.neighbors(problem.X, 10, problem.y if loss == "logistic" else None)
    i, j = graph.edges()
    bounds = reference.sharing_bound(problem, problem.minimizer, i, j)[i != j]
    shares = [np.mean(bounds <= eps) for eps in protocol.epsilons(problem, graph)]
    assert shares == pytest.approx([0.1, 0.5, 0.95], abs=0.04)


def test_the_first_pass_reading_changes_only_the_order(sets, alone):
    found = experiments.run(sets[:1], dataclasses.replace(SMALL, reading="first-pass"))
    new, old = found.panels[0], alone.panels[0]
    assert (found.reading, alone.reading) == ("first-pass", "iid")
    for name in set(old.methods) - {"sgd-decay"}:
        assert new.methods[name] == old.methods[name] | {"sampling": "first-pass"}
        assert ("growing_n" in new.methods[name]) == (name not in ("sgd", "svrg"))
    problem = nsaga.Problem(sets[0].X, sets[0].y, sets[0].loss, 0.1)
    run = nsaga.solve(problem, nsaga.SAGA(), "paper", 4, growing_n=True, sampling="first-pass")
    assert new.traces("saga")[0][1][-1] == pytest.approx(run.suboptimality[-1])


def test_the_tuned_reading_searches_for_every_method_and_resumes(sets, tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "seeds", lambda n: [1000])
    settings = Settings(mus=[0.1], q=5, epochs=8, seeds=2, reading="tuned")
    found = experiments.run(sets[:1], settings, resume=tmp_path)
    methods = found.panels[0].methods
    assert {own["rule"] for own in methods.values()} == {"search", "1/L", "as saga"}
    assert {"svrg", "block-saga", "saga@1e-04", "en-saga@1e-04", "en-saga-3"} <= set(methods)
    assert methods["sgd-same"]["step"] == methods["saga"]["step"]
    json.dumps(found.provenance, allow_nan=False)
    monkeypatch.setattr(tuning.Search, "_trace", None)
    assert_same(found, experiments.run(sets[:1], settings, resume=tmp_path))


def test_the_search_finds_what_a_whole_grid_finds(make_problem, monkeypatch):
    monkeypatch.setattr(tuning, "seeds", lambda n: [1000, 1001])
    problem = make_problem("logistic", n=3000, mu=0.02)
    search = tuning.Search(problem)
    best = search.best({nsaga.SAGA(): tuning.BUDGET}, 1e-8)
    costs = [
        search.cost(dataclasses.replace(best, step=2.0**k / 60, sampling=order), 1e-8)
        for k in range(-1, 7)
        for order in ("iid", "first-pass", "shuffle")
    ]
    assert search.cost(best, 1e-8) < 1.1 * min(costs) < np.median(costs)


@pytest.mark.filterwarnings("ignore::nsaga.DivergenceWarning")
def test_the_search_for_gamma_zero_beats_far_choices_on_other_seeds(make_problem):
    problem = make_problem("logistic", n=2000, mu=0.01)
    best = protocol.decay_constant(problem, 3)

    def gap(step):
        runs = [nsaga.solve(problem, nsaga.SGD(decay=True), step, 3, seed) for seed in range(5)]
        return np.mean([run.suboptimality[-1] for run in runs])

    assert gap(best) < min(gap(best / 30), gap(best * 30))


def test_divergence_is_recorded_and_warned_of_on_a_rerun_too(sets, tmp_path, monkeypatch):
    paper = protocol.paper
    wild = {"saga": protocol.Trial(nsaga.SAGA(), 500.0, "paper", 4, False)}
    monkeypatch.setattr(protocol, "paper", lambda *arguments: paper(*arguments) | wild)
    settings = dataclasses.replace(SMALL, mus=[0.1])
    for _ in range(2):
        with pytest.warns(
            nsaga.DivergenceWarning, match=r"saga on squared.*500.*1/\(4L\).*smaller"
        ):
            found = experiments.run(sets[1:], settings, resume=tmp_path)
        assert found.panels[0].methods["saga"]["status"] == ["diverged"] * 2
        assert found.panels[0].traces("saga")[0][0][-1] < 1


@pytest.mark.parametrize(
    "wrong",
    [
        {"mus": [0]},
        {"mus": []},
        {"q": 0},
        {"epochs": 1.5},
        {"seeds": 0},
        {"protocol": "x"},
        {"reading": "x"},
        {"reading": "tuned", "protocol": "safe"},
    ],
)
def test_bad_settings_are_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong)).removesuffix("s")):
        Settings(**wrong)
