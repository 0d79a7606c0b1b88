"""``nsaga compare``: what it reads, what it concludes, and what it writes."""

import dataclasses
import re
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import nsaga
from nsaga import cli, results
from nsaga.cli import main
from nsaga.comparing.answer import answer
from nsaga.comparing.introduction import features
from nsaga.comparing.race import describe, judge
from nsaga.comparing.sharing import Sharing, build
from nsaga.comparing.words import wrap

QUICK = ["--epochs", "2", "--seeds", "2"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, make_problem):
    """Work in a folder that holds trees.csv, whose columns are far from unit size."""
    monkeypatch.chdir(tmp_path)
    problem = make_problem("logistic", n=200, d=3)
    rows = zip(np.where(problem.y > 0, "oak", "ash"), 500 * problem.X + 40, strict=True)
    lines = [f"{kind},{a:.3f},{b:.3f},{c:.3f}" for kind, (a, b, c) in rows]
    (tmp_path / "trees.csv").write_text("\n".join(["kind,height,girth,age", *lines]))
    return tmp_path


@pytest.fixture
def compare(capsys, monkeypatch):
    """Run the command with a blank figure. Returns its full text, unwrapped, and its last line."""
    from matplotlib.figure import Figure

    monkeypatch.setattr("nsaga.experiments.plots.figure", lambda panels: Figure((1, 1)))

    def run(command):
        assert main(["compare", "--seeds", "1", "--out", "o", "--verbose", *command.split()]) == 0
        printed = capsys.readouterr().out
        return " ".join(printed.split()), printed.splitlines()[-1]

    return run


def test_compare_says_what_it_read_and_writes_the_files(folder, capsys):
    assert main(["compare", "trees.csv", "--target", "kind", "--verbose", *QUICK]) == 0
    printed = capsys.readouterr().out
    for fact in ("200 rows, 3 columns, logistic", "kind", "oak", "ash", "scaled", "BlockSAGA"):
        assert fact in printed
    assert "mu = 0.1: L = 0.35, and K = 1.4 at q = 20" in printed
    assert "features: height, girth, age\n" in printed
    out = folder / "results" / "trees_csv"
    files = {path.name for path in out.iterdir() if path.is_file()}
    released = {"figure1.png", "figure1.pdf", "curves.csv", "provenance.json", "weights.csv"}
    assert files == released | {"recommended.csv", "tables.txt"}
    assert (out / "tables.txt").read_text("utf-8") == printed
    assert results.read(out).provenance["settings"]["protocol"] == "safe"
    assert results.read(out).panels[0].methods["saga-shuffle"]["sampling"] == "shuffle"


def test_compare_passes_its_options_on(compare):
    options = "--target 2 --drop kind --loss squared --no-scale --intercept --mu 2 --q 7 --epochs 2"
    text, _ = compare(f"trees.csv {options}")
    provenance = results.read("o").provenance
    assert (provenance["settings"]["mus"], provenance["settings"]["q"]) == ([2], 7)
    data = provenance["data"]["trees.csv"]
    assert (data["d"], data["loss"]) == (3, "squared")
    assert provenance["panels"][0]["L"] > 1e4
    assert "not scaled" in text


@pytest.mark.parametrize("rows", ["1,5,a\n2,3,b\n3,4,a", "1,1,2.5\n1,1,3\n1,1,7", "0,1\n1,0"])
def test_compare_lowers_q_for_tiny_files_and_says_so(folder, compare, rows):
    (folder / "tiny.csv").write_text(rows)
    assert "q lowered to" in compare("tiny.csv --no-header --mu 0.1 --epochs 2")[0]


def test_repeated_flags_add_up():
    def parse(command):
        return cli._parser().parse_args(command.split())

    given = parse("compare f --drop a --mu 2 --drop b c --mu 3 --keep d --keep e")
    assert (given.drop, given.mu, given.keep) == (["a", "b", "c"], [2, 3], ["d", "e"])
    assert parse("replicate --data year --data photos").data == ["year", "photos"]
    assert parse("replicate").mu == (0.1, 0.001)


@pytest.mark.parametrize("flags", ["", "--intercept", "--no-scale --intercept"])
def test_the_weights_are_in_the_files_units_and_the_printed_line_finds_them(compare, flags):
    rng = np.random.default_rng(0)
    size, red = rng.normal(3, 1, 80), rng.random(80) < 0.4
    table = {"id": range(80), "=size": size, "colour": np.where(red, "red", "blue")}
    table["price"] = 500 + 70 * size + 20 * red
    pd.DataFrame(table).to_csv("it's.csv", index=False)
    text, line = compare(f"it's.csv --target price --mu 0.1 --mu 1e-7 --epochs 2 {flags}")
    assert "features: =size, colour (2 categories)" in text and "(--keep id keeps it)" in text
    assert "R² of 1.000, against 0.000" in text

    weights = pd.read_csv("o/weights.csv", index_col="column")["weight"]
    assert list(weights.index) == ["'=size", "colour=blue", "colour=red", "intercept"]
    predicted = np.column_stack([size, ~red, red, np.ones(80)]) @ weights
    np.testing.assert_allclose(predicted, table["price"], rtol=1e-4)
    exec(line, made := {})
    assert made["data"].recipe.unscale(made["model"].w)[0] == pytest.approx(weights[:3].to_numpy())


def test_a_model_no_better_than_the_guess_gets_a_remedy_that_works(compare):
    X = np.random.default_rng(0).normal(size=(300, 2))
    np.savez("rare.npz", X=X, y=X[:, 0] > np.quantile(X[:, 0], 0.9))
    text, _ = compare("rare.npz --mu 0.001 --epochs 2")
    assert "against 0.900 for always answering 0. That is no better than the guess." in text
    flags, promised = re.search(r"With (--intercept --mu \S+) it reaches (\S+)\.", text).groups()
    text, _ = compare(f"rare.npz --mu 0.001 --epochs 2 {flags}")
    assert f"accuracy of {promised}," in text and float(promised) > 0.97
    assert "no better" not in text and "With --" not in text


def test_no_remedy_is_promised_where_none_helps(compare):
    x = np.linspace(-1, 1, 41)
    np.savez("bowl.npz", X=x[:, None], y=x**2 + x / 100)
    assert "finds little in these features" in compare("bowl.npz --mu 0.1 --epochs 2")[0]


def test_a_stall_names_scaling(compare):
    X = np.random.default_rng(0).normal(size=(60, 2))
    np.savez("stiff.npz", X=X * [1, 100], y=X[:, 0] > 0)
    text, _ = compare("stiff.npz --no-scale --mu 0.1 --epochs 5")
    assert "no winner" in text and "stall or end early: turn scaling on" in text


def race(panel, sharing, scaled):
    return describe(judge(panel, sharing), scaled)


def panel(K, **methods):
    """Runs that fall tenfold an epoch of steps, each with its gradients and seconds an epoch."""
    epochs, runs = np.arange(11), []
    for name, (gradients, seconds) in {"saga-shuffle": (2, 0.5), **methods}.items():
        trace = {"gradients": 100 * gradients * epochs, "seconds": seconds * epochs}
        trace |= {"steps": 100 * epochs, "suboptimality": 0.2 / 10.0**epochs}
        runs.append(pd.DataFrame(trace).assign(method=name, seed=0))
    described = {run["method"][0]: {"q": 20} for run in runs} | {"q-saga": {"q": 20}}
    runs.append(runs[0].assign(method="q-saga", suboptimality=0.2))
    return results.Panel("made", 0.1, 100, 10, K, described, pd.concat(runs, ignore_index=True))


@pytest.mark.parametrize(
    "K, block, setup, parts",
    [
        (
            1,
            (1, 0.1),
            1,
            ["gradients is BlockSAGA", "1.6 s, against 3.2 s", "and seconds:", "small"],
        ),
        (
            1,
            (1, 0.1),
            9,
            ["included, is reshuffled SAGA (3.2 s)", "in gradients only", "0.50 times"],
        ),
        (50, (3, 1), 0, ["gradients is reshuffled SAGA (12.6 epochs)", "does not pay", "large"]),
    ],
)
def test_the_verdict_follows_the_curves_and_counts_the_set_up(K, block, setup, parts):
    made = panel(K, **{"block-saga": block})
    text = race(made, Sharing(graph=99, blocks=setup, distance=0.1), scaled=True)
    assert [part for part in parts if part not in text] == [] and "stall" not in text


def test_a_dip_from_a_noise_floor_wins_no_race():
    made = panel(1, **{"block-saga": (1, 0.1)})
    made.curves.loc[made.curves["method"] == "block-saga", "suboptimality"] = [1e-3, 1e-9] * 5 + [1]
    text = race(made, Sharing(0, 0, 0.1), scaled=True)
    assert "no method that shares gets that far" in text


def test_a_busy_machine_and_a_lead_of_milliseconds_decide_nothing():
    made = panel(50, **{"block-saga": (3, 1)})
    runs = [made.curves.assign(seed=seed) for seed in range(3)]
    for seed, run in enumerate(runs):  # each run of the baseline is held up once
        run["seconds"] += 60 * (run["method"] == "saga-shuffle") * (run["steps"] > 100 * seed)
    busy = dataclasses.replace(made, curves=pd.concat(runs, ignore_index=True))
    assert "is reshuffled SAGA (3.2 s)" in race(busy, Sharing(0, 0, 0.1), True)
    brief = panel(50, **{"saga-shuffle": (2, 2e-4), "block-saga": (3, 1e-4)})
    text = race(brief, Sharing(0, 0, 0.1), True)
    assert "does not pay" in text and "0.50 times the seconds, which is within the clock" in text
    assert "included, is a tie between BlockSAGA (not the paper's) (0.63 ms) and reshuffled" in text


@pytest.mark.parametrize(
    "seconds, delays, tie",
    [(0.47, [1, 1, 1], True), (0.4, [1, 1, 1], False), (0.4, [1, 1.3, 1.6], True)],
)
def test_a_lead_within_a_tenth_or_within_the_seeds_scatter_is_a_tie(seconds, delays, tie):
    made = panel(50, **{"block-saga": (3, seconds)})
    runs = [
        made.curves.assign(seed=seed, seconds=delay * made.curves["seconds"])
        for seed, delay in enumerate(delays)
    ]
    made = dataclasses.replace(made, curves=pd.concat(runs, ignore_index=True))
    judged = judge(made, Sharing(0, 0, 0.1))
    assert ("is a tie between" in describe(judged, True)) == tie
    assert ("No." in answer([judged], 0.1, True)) == tie


@pytest.mark.parametrize(
    "K, block, distance, parts",
    [
        (1, (1, 0.1), 0.1, ["? Yes.", "0.50 times the gradients", "0.20 times the time", "10%"]),
        (1, (1, 2), 0.1, ["but not in time", "4.00 times the time", "is slow"]),
        (1, (3, 0.5), 0.1, ["? No.", "tie in time", "reshuffling does that"]),
        (1, (3, 1), 0.9, ["? No.", "errs much", "90%"]),
        (50, (3, 1), 0.1, ["? No.", "poor conditioning", "K = 50"]),
    ],
)
def test_the_answer_speaks_of_the_best_case_for_sharing(K, block, distance, parts):
    worse = dataclasses.replace(panel(99, **{"block-saga": (9, 9)}), mu=7)
    panels = [worse, panel(K, **{"block-saga": block}), worse]
    text = answer([judge(each, Sharing(0, 0, distance)) for each in panels], distance, True)
    assert [part for part in parts if part not in text] == []
    assert "μ = 0.1, its best case" in text and len(re.findall(r"\.( |$)", text)) == 3
    assert len(wrap(text).splitlines()) <= 6


def test_the_answer_does_not_say_no_for_runs_that_ended_early():
    made = panel(1, **{"block-saga": (3, 1)})
    stalled = dataclasses.replace(made, curves=made.curves.assign(suboptimality=0.2))
    races = [judge(each, Sharing(0, 0, 0.1)) for each in (made, stalled)]
    assert "some runs were too short to tell" in answer(races, 0.1, True)
    assert "cannot tell. They stall or end early: raise --epochs" in answer(races[1:], 0.1, True)


def test_the_graph_and_the_blocks_are_built_once(compare, monkeypatch):
    sizes = []

    def counted(function):
        def call(X, *args, **keywords):
            sizes.append((function.__name__, len(X)))
            return function(X, *args, **keywords)

        return call

    for name in ("neighbors", "blocks"):
        monkeypatch.setattr(nsaga.neighborhoods, name, counted(getattr(nsaga.neighborhoods, name)))
    compare("trees.csv --target kind --epochs 2")
    assert sizes.count(("neighbors", 200)) == sizes.count(("blocks", 200)) == 1


def test_an_early_lead_is_told_although_sharing_loses():
    made = panel(1, **{"en-saga-3": (1, 0.1)})
    sharer = made.curves["method"] == "en-saga-3"
    made.curves.loc[sharer, "suboptimality"] = np.maximum(0.2 / 10.0 ** np.arange(11), 2e-6)
    text = race(made, Sharing(0, 0, 0.1), scaled=True)
    assert "does not pay" in text and "to 1e-05 it takes 0.50 times the gradients" in text
    assert "reshuffling freshens it too" in text


def test_columns_with_no_names_are_listed_as_ranges(folder):
    np.savetxt("wide.txt", np.random.default_rng(0).random((5, 9)))
    listed = features(nsaga.load("wide.txt", drop=6))
    assert listed == "  features: column 1 to column 5, column 7, column 8"


def test_the_nearness_of_neighbours():
    def distance(X):
        _, measured = build(nsaga.datasets.Dataset(X, X[:, 0], "squared", "made"), 5)
        return measured.distance

    assert distance(np.repeat(np.eye(10), 5, axis=0)) == 0
    assert distance(np.eye(50)) == pytest.approx(1)


@pytest.mark.parametrize("name", ["weights.csv", "recommended.csv", "tables.txt"])
def test_a_users_own_file_is_not_replaced(folder, capsys, name):
    (folder / name).write_text("name,kg\nAda,60\n")
    assert main(["compare", "trees.csv", "--target", "kind", "--out", "."]) == 1
    assert f"{name} was not written by nsaga" in capsys.readouterr().err
    assert (folder / name).read_text() == "name,kg\nAda,60\n"


@pytest.mark.parametrize(
    "command, cause",
    [
        ("compare absent.csv", "absent.csv"),
        ("compare trees.csv", "trees.csv: Add --target kind "),
        ("compare trees.csv --target colour", "colour"),
        ("compare trees.csv --target kind --mu -1", "mu"),
        ("compare trees.csv --target kind --mu nan", "mu"),
        ("compare trees.csv --target kind --q 150", "smallest class"),
        ("compare trees.csv --target kind --q x", "--q"),
        ("compare trees.csv --target kind --jobs 0", "jobs"),
        ("compare trees.csv --target age --no-encode", "Add --encode "),
        ("compare trees.csv --target kind --index-base 0", "applies to LIBSVM"),
    ],
)
def test_an_error_is_one_line_that_names_the_cause(capsys, command, cause):
    try:
        status = main(command.split())
    except SystemExit as stop:
        status = stop.code
    (line,) = capsys.readouterr().err.splitlines()
    assert status != 0 and line.startswith("nsaga") and cause in line


def test_a_scheduler_that_does_not_answer_is_named(capsys, monkeypatch, dask_can_start):
    monkeypatch.setattr("nsaga.experiments.cluster._PATIENCE", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert main(["compare", "trees.csv", "--target", "kind", "--scheduler", address]) == 1
    assert address in capsys.readouterr().err.splitlines()[-1]


# Windows cannot send Ctrl-C to one process. It raises the signal in a new thread, and so does this.
AWAITING_CTRL_C = """
import os, runpy, signal, threading, time

def press():
    while not os.path.exists("pressed"):
        time.sleep(0.01)
    signal.raise_signal(signal.SIGINT)

threading.Thread(target=press, daemon=True).start()
runpy.run_module("nsaga", run_name="__main__")
"""


def test_ctrl_c_stops_it_and_a_rerun_resumes(folder, make_problem):
    problem = make_problem("squared", n=4000, d=10)
    np.savez("data.npz", X=problem.X, y=problem.y)
    command = ["compare", "data.npz", "--out", "o", "--mu", "0.1", "--seeds", "4"]

    def finished():
        return {path: path.stat().st_mtime_ns for path in folder.glob("o/.runs/[!.]*")}

    start = ["-c", AWAITING_CTRL_C] if sys.platform == "win32" else ["-m", "nsaga"]
    process = subprocess.Popen([sys.executable, *start, *command], stderr=subprocess.PIPE)
    while len(finished()) < 3 and process.poll() is None:
        time.sleep(0.01)
    if sys.platform == "win32":
        (folder / "pressed").touch()
    else:
        process.send_signal(signal.SIGINT)
    error = process.communicate(timeout=120)[1].decode()
    assert process.returncode == 130 and "resumes" in error and "Traceback" not in error
    before = finished()
    assert not (folder / "o" / "curves.csv").exists()
    assert main(command) == 0
    assert finished().items() > before.items()
