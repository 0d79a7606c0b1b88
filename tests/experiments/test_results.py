import csv
import json
import shutil
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn
from matplotlib.figure import Figure

import nsaga
from nsaga import experiments, plots, results
from nsaga.datasets import Dataset

FORMAT_1 = Path(__file__).parents[1] / "compatibility" / "formats" / "1"
NAME = r'=HYPERLINK("x"), $\unknown$ é.csv'


@pytest.fixture(scope="module")
def found(make_problem):
    problem = make_problem("squared", n=100)
    data = Dataset(problem.X, problem.y, "squared", NAME)
    return experiments.run([data], experiments.Settings(mus=[0.1], q=5, epochs=2, seeds=3))


def test_results_survive_the_disk_and_a_name_stays_text(found, tmp_path):
    found.write(tmp_path, plots.figure(found.panels))
    again = results.read(tmp_path)
    pd.testing.assert_frame_equal(again.curves, found.curves, rtol=1e-3, atol=0)
    assert again.provenance.items() >= found.provenance.items()
    with open(tmp_path / "curves.csv", encoding="utf-8") as file:
        assert {row["data"] for row in csv.DictReader(file)} == {"'" + NAME}
    assert (tmp_path / "figure1.pdf").read_bytes().startswith(b"%PDF")


def test_the_figure_shows_the_mean_and_the_range_on_both_axes(found):
    panel = found.panels[0]
    for ax, axis in zip(plots.figure([panel]).axes, ("gradients", "steps"), strict=True):
        line = next(line for line in ax.lines if line.get_label() == "q-SAGA")
        band = ax.collections[ax.lines.index(line)].get_paths()[0].vertices
        rows = panel.curves.query("method == 'q-saga' and steps == 10")
        x, gaps = rows[axis].iloc[0] / 100, rows["suboptimality"]
        assert x == {"gradients": 0.5, "steps": 0.1}[axis]
        assert np.interp(x, *line.get_data()) == pytest.approx(gaps.mean())
        assert np.unique(band[band[:, 0] == x, 1]) == pytest.approx([gaps.min(), gaps.max()])


def test_a_failed_write_leaves_the_earlier_results_whole(found, tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    broken = Figure()
    broken.text(0, 0, r"$\unknown$")
    with pytest.raises(ValueError, match="unknown"):
        found.write(tmp_path, broken)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["curves.csv", "provenance.json"])
def test_another_programs_files_are_not_replaced(found, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises((ValueError, FileExistsError), match="not written by nsaga"):
        found.write(tmp_path, Figure())
    assert (tmp_path / name).read_text() == "mine"


def test_cut_curves_and_newer_formats_are_refused(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    (tmp_path / "curves.csv").write_bytes((FORMAT_1 / "curves.csv").read_bytes()[:-60])
    with pytest.raises(ValueError, match="edited or cut"):
        results.read(tmp_path)
    (tmp_path / "provenance.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(ValueError, match="format 99.*upgrade"):
        results.read(tmp_path)


def test_format_1_opens_as_the_iid_reading():
    old = results.read(FORMAT_1)
    assert old.reading == old.provenance["settings"]["reading"] == "iid"


def test_every_curve_is_named_beside_it_and_no_two_look_alike(found):
    ax = plots.figure(found.panels).axes[0]
    epsilons = [f"ε = {found.panels[0].methods[f'en-saga-{k}']['eps']:g}" for k in (1, 2, 3)]
    assert {text.get_text() for text in ax.texts} == {"SGD", "SAGA", "q-SAGA", *epsilons}
    assert len({line.get_color() for line in ax.lines}) == len(ax.lines) == 6


def test_a_clone_that_was_never_installed_records_the_versions(monkeypatch):
    def never_installed(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", never_installed)
    found = results.versions("absent")
    assert (found["nsaga"], found["numpy"]) == (nsaga.__version__, np.__version__)
    assert (found["scikit-learn"], found["absent"]) == (sklearn.__version__, "unknown")


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("to 1e-06, or 1e-4.", "to 10⁻⁶, or 10⁻⁴."),
        ("4e-08 (2.1e-10 to 3e+03)", "4×10⁻⁸ (2.1×10⁻¹⁰ to 3×10³)"),
        ("-3e+00 and 1e+00", "-3 and 1"),
        ("ε = inf", "ε = ∞"),
        ("information in file2e-3, 0.001", "information in file2e-3, 0.001"),
    ],
)
def test_numbers_are_typeset_and_words_are_not(text, shown):
    assert plots.typeset(text) == shown
