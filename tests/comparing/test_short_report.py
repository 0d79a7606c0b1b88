"""The report that ``nsaga compare`` prints by default, and the model that it recommends."""

import dataclasses
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.linear_model import LogisticRegression

import nsaga
from nsaga.cli import main
from nsaga.comparing import reading, scoring, words
from nsaga.comparing.recommending import recommend


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("nsaga.experiments.plots.figure", lambda panels: Figure((1, 1)))


@pytest.fixture
def compare(capsys):
    def run(command):
        quick = ["--seeds", "1", "--epochs", "5", "--out", "o"]
        assert main(["compare", *quick, *command.split()]) == 0
        return capsys.readouterr().out

    return run


def loaded(X, y, **options):
    np.savez("made.npz", X=X, y=y)
    return nsaga.load("made.npz", **{"scale": True} | options)


def lopsided(n=400, share=0.1):
    """Rows far from the origin, of which the share with the largest first column is positive."""
    X = np.random.default_rng(0).normal(50, 10, size=(n, 2))
    return X, X[:, 0] > np.quantile(X[:, 0], 1 - share)


def said(data):
    return scoring.describe(data, recommend(data))


def test_the_report_has_four_parts_and_only_the_notes_that_could_surprise(compare):
    X, y = lopsided()
    table = pd.DataFrame({"id": range(400), "size": X[:, 0], "age": X[:, 1], "sold": y})
    table.to_csv("shop.csv", index=False)
    read, answer, model, files = compare("shop.csv --target sold").split("\n\n")
    headline, note = read.splitlines()
    assert headline.startswith("shop.csv: 400 rows, to predict 'sold'") and "--keep id" in note
    assert answer.startswith("Does sharing") and model.startswith("The recommended model")
    assert "against 90.0% for always answering" in " ".join(model.split())
    assert all(name in files for name in ("figure1.png", "tables.txt", "recommended.csv"))


@pytest.mark.parametrize("letter, out", [("x", "o"), ("表", "deep/" * 30)])
def test_very_many_notes_and_long_names_stay_within_thirty_lines(compare, letter, out):
    rng = np.random.default_rng(0)
    X, y = lopsided(120)
    name = letter * 70
    table = {name: np.where(y, f"yes {name}", f"no {name}"), "size": X[:, 0]}
    for k in range(40):
        table[f"{name} {k} id"] = rng.permutation(120)
        table[f"{name} {k} empty"] = np.nan
        table[f"{name} {k} gaps"] = np.where(rng.random(120) < 0.1, np.nan, rng.random(120))
        table[f"{name} {k} spelt"] = rng.choice(["red", "Red", "blue"], 120)
    pd.DataFrame(table).to_csv(f"{name}.csv", index=False)
    printed = compare(f"{name}.csv --target 1 --mu 1 0.3 0.1 0.03 --out {out}").rstrip()
    assert words.height(printed) <= 30
    assert all(words.width(line) <= 80 for line in printed.splitlines() if "deep" not in line)
    assert "more: tables.txt has every note" in printed
    with open(f"{out}/tables.txt", encoding="utf-8") as file:
        assert " ".join(file.read().split()).count("it is empty") == 40


def test_notes_of_one_kind_do_not_crowd_out_another():
    many = [f"column {k} ('a{k}'): 'Red' read as 'red'" for k in range(50)]
    left_out = [f"column {k} ('b') dropped: it is a date (keep={k} keeps it)" for k in range(7)]
    notes = (*many, *left_out, "rows with no target dropped: 9")
    text = reading.brief(dataclasses.replace(loaded(*lopsided()), surprises=notes), [], 6)
    assert len(text.splitlines()) == 6 and "no target dropped: 9" in text
    assert "and 2 more dropped: each is a date" in text and "and 48 more" in text


def test_columns_left_out_for_one_reason_share_a_note():
    X, y = lopsided()
    table = pd.DataFrame({"shop id": range(400), "user id": range(400), "size": X[:, 0], "y": y})
    table.to_csv("shop.csv", index=False)
    _, note = reading.brief(nsaga.load("shop.csv"), [], 9).splitlines()
    assert note == "- 'shop id', 'user id' dropped: each is an identifier (see --keep)"


def test_wide_characters_and_long_lines_count_as_the_terminal_shows_them():
    assert words.height("表" * 41 + "\n\n" + "x" * 161) == 2 + 1 + 3
    assert words.clip("表" * 41, 9) == "表表表..."


@pytest.mark.parametrize("flags", ["", "--intercept --mu 5", "--no-scale"])
def test_the_written_model_earns_the_printed_accuracy(compare, flags):
    X, y = lopsided()
    data = loaded(X, y)
    text = " ".join(compare(f"made.npz {flags}").split())
    weights = pd.read_csv("o/recommended.csv")["weight"].to_numpy()
    right = (X @ weights[:2] + weights[2] > 0) == y
    accuracy = right[recommend(data).test].mean()
    assert f"On 80 other rows its accuracy is {accuracy:.1%}" in text and accuracy > 0.97
    assert re.search(r"Of the rare class it finds [78] in 8", text)


@pytest.mark.parametrize("intercept", [False, True])
def test_weights_csv_is_the_optimum_of_the_race_at_the_smallest_mu(compare, intercept):
    data = loaded(*lopsided(), intercept=intercept)
    compare("made.npz --mu 0.5 0.02" + (" --intercept" if intercept else ""))
    weights, constant = data.recipe.unscale(
        nsaga.Problem(data.X, data.y, data.loss, 0.02).minimizer
    )
    written = pd.read_csv("o/weights.csv")["weight"]
    np.testing.assert_allclose(written, [*weights, constant], rtol=1e-2, atol=1e-4)


def test_the_intercept_is_free():
    X, _ = lopsided()
    y = np.random.default_rng(1).random(400) < X[:, 0] / 300
    data = loaded(X, y)
    found = recommend(data)
    rival = LogisticRegression(C=1 / (found.mu * 320), tol=1e-10)
    rival.fit(data.X[~found.test], data.y[~found.test])
    np.testing.assert_allclose(found.w, [*rival.coef_[0], *rival.intercept_], atol=5e-3)


def test_the_test_rows_have_no_part_in_the_model_or_in_mu():
    X, _ = lopsided()
    data = loaded(X, X[:, 0] + np.random.default_rng(1).normal(0, 10, 400))
    first = recommend(data)
    spoilt_X = np.where(first.test[:, None], 1e3, data.X)
    spoilt_y = np.where(first.test, -1e3, data.y)
    second = recommend(dataclasses.replace(data, X=spoilt_X, y=spoilt_y))
    assert second.mu == first.mu and np.array_equal(second.w, first.w)


def test_noise_gets_a_large_mu_and_no_praise_and_a_clean_signal_a_small_mu():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 60))
    noise = loaded(X, rng.normal(size=100))
    signal = loaded(X, X @ rng.normal(size=60))
    assert recommend(noise).mu >= 1000 * recommend(signal).mu
    assert re.search("no better than the guess|could be chance", said(noise))
    assert "R² = 1.00" in said(signal) and "chance" not in said(signal)


@pytest.mark.parametrize("scale", [False, True])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_error_is_in_the_targets_own_units(scale, unit):
    X, _ = lopsided(2000)
    y = unit * (X[:, 0] + np.random.default_rng(1).normal(size=2000))
    text = said(loaded(X, y, scale=scale))
    figures = re.search(r"is (\S+), against (\S+) for", text).groups()
    errors = [float(figure.replace(",", "")) for figure in figures]
    assert errors == pytest.approx([unit, 10 * unit], rel=0.15)


@pytest.mark.parametrize(
    "n, share, cause",
    [(19, 0.5, "takes 20 rows"), (400, 0.01, "5 rows of each class, and one has 4")],
)
def test_too_few_rows_get_no_accuracy(n, share, cause):
    text = said(loaded(*lopsided(n, share)))
    assert f"all {n} rows" in text and "unknown" in text and cause in text and "%" not in text


def test_a_perfect_score_on_four_rows_proves_little():
    x = np.repeat([-1.0, 1.0], 10)
    text = said(loaded(x[:, None], x > 0))
    assert "100.0% (95% interval: 39.8% to 100.0%)" in text and "could be chance" in text
