"""The commands, when one of their files is open in another program, and when output is a log."""

import io
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from matplotlib.figure import Figure

import nsaga
from nsaga._support import writing
from nsaga.cli import main
from nsaga.datasets import Dataset
from nsaga.experiments import grid

SMALL = ["--out", "o", "--mu", "0.1", "--seeds", "1", "--q", "4"]
REPLICATE = ["replicate", "--data", "photos", *SMALL]
COMPARE = ["compare", "données.csv", *SMALL]
FILES = ["curves.csv", "figure1.png", "figure1.pdf", "provenance.json", "tables.txt"]
CASES = [(REPLICATE, name) for name in FILES]
CASES += [(COMPARE, name) for name in [*FILES, "weights.csv", "recommended.csv"]]


@pytest.fixture(autouse=True)
def out(tmp_path, monkeypatch, make_problem):
    """Both commands get a small problem, and a blank figure."""
    monkeypatch.chdir(tmp_path)
    problem = make_problem("squared", n=60, d=2)
    table = np.column_stack([problem.X, problem.y])
    np.savetxt("données.csv", table, delimiter=",", header="a,b,y", comments="")
    small = Dataset(problem.X, problem.y, "squared", "photos")
    monkeypatch.setattr("nsaga.datasets.named.load", lambda name: small)
    monkeypatch.setattr("nsaga.experiments.plots.figure", lambda panels: Figure((1, 1)))
    return tmp_path / "o"


def shown(files):
    return {name: content for name, content in files.items() if not name.startswith(".runs/")}


@pytest.mark.parametrize(("command", "name"), CASES, ids=lambda case: case[0] + case[-1])
def test_an_open_file_is_named_before_any_run(out, hold, contents, capsys, command, name):
    assert main([*command, "--epochs", "1"]) == 0
    before = contents(out)
    with hold(out / name):
        assert main([*command, "--epochs", "2"]) == 1
    assert f"{name} is open in another program. Close it" in capsys.readouterr().err
    assert contents(out) == before


@pytest.mark.parametrize(("command", "name"), [(REPLICATE, "tables.txt"), CASES[-2], CASES[-3]])
def test_a_file_opened_during_the_runs_loses_none_of_them(
    out, hold, contents, capsys, monkeypatch, command, name
):
    assert main([*command, "--epochs", "1"]) == 0
    before = contents(out)
    run = grid.run
    with ExitStack() as spreadsheet, monkeypatch.context() as patch:

        def run_and_open(*arguments, **options):
            spreadsheet.enter_context(hold(out / name))
            return run(*arguments, **options)

        patch.setattr(grid, "run", run_and_open)
        assert main([*command, "--epochs", "2"]) == 1
    assert f"{name} is open in another program" in capsys.readouterr().err
    assert shown(contents(out)) == shown(before)

    monkeypatch.setattr(grid, "_run", lambda *_: pytest.fail("a finished run was repeated"))
    assert main([*command, "--epochs", "2"]) == 0
    assert nsaga.results.read(out).provenance["settings"]["epochs"] == 2


def test_a_table_that_its_spreadsheet_will_not_share_is_named(monkeypatch, capsys):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(writing, "PAUSES", ())
    monkeypatch.setattr(writing, "open", refuse, raising=False)
    assert main(COMPARE) == 1
    assert "données.csv is open in another program. Close it" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp932"])
@pytest.mark.parametrize("command", [REPLICATE, COMPARE], ids=["replicate", "compare"])
def test_a_log_has_the_symbols_in_words(out, monkeypatch, command, encoding):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    assert main([*command, "--verbose"]) == 0
    log = sys.stdout.buffer.getvalue().decode(encoding).replace("é", "e")
    prose = [line for line in log.splitlines() if not line.startswith("import nsaga")]
    assert "epsN-SAGA" in log
    assert "mu = 0.1" in log
    assert log.isascii()
    assert not [line for line in prose if "\\u" in line or "\\x" in line]
    assert "εN-SAGA" in (out / "tables.txt").read_text("utf-8")
