"""Write the stored results into the README and the manual, and draw their two pictures.

python book/studies/pages.py

A page marks a passage as ``<!-- name -->`` ... ``<!-- end -->``, and the function of that name
writes it. A test fails if a page and the results disagree.
"""

import json
import re
import textwrap
from collections.abc import Callable, Iterable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from store import RESULTS

from nsaga.experiments import claims, plots, results
from nsaga.experiments.protocol import READINGS

BOOK = RESULTS.parent
PAGES = "../README.md", "index.md", "reference/speed.md", "reference/limits.md"
RIVALS = "saga", "svrg", "sgd-decay"  # of sharing, as in chapter 9
LEVEL = 1e-6  # the suboptimality at which the first picture compares the methods
KINDS = {  # of problem in the race: its name, and its marker in the picture
    "raw": ("Tables, unscaled", "o"),
    "standardised": ("Tables, standardised", "s"),
    "paper": ("The paper's data", "D"),
    "wide": ("Many columns", "^"),
    "text": ("Sparse text", "v"),
}


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(RESULTS / f"{name}.csv")


def _record(name: str) -> dict[str, Any]:
    return json.loads((RESULTS / f"{name}.json").read_text("utf-8"))


def _two(number: float) -> str:
    return f"{float(f'{number:.2g}'):,g}"


def _table(heads: list[str], rows: Iterable[Iterable[Any]], words: int) -> str:
    """A Markdown table, whose columns after the first ``words`` are set to the right."""
    rule = ["---"] * words + ["--:"] * (len(heads) - words)
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (heads, rule, *rows))


def _race() -> pd.DataFrame:
    """For each problem: the fastest rival, its seconds, ours, and the ratio of the two."""
    table = _read("race")
    problem = ["group", "data", "form", "n", "d", "loss", "mu", "tuning"]
    ours = table.query("solver == 'nsaga'")
    fastest = table.query("solver != 'nsaga'").sort_values("seconds").drop_duplicates(problem)
    race = ours.merge(fastest, "left", problem, suffixes=("", "_rival"))
    assert race["status"].eq("converged").all(), "fit did not always converge: say so"
    assert race["solver_rival"].notna().all(), "no rival arrived on some problem: say so"
    race["ratio"] = race["seconds_rival"] / race["seconds"]
    race["kind"] = race["form"].where(race["group"] == "tables", race["group"])
    return race


def _against_saga(verdicts: pd.DataFrame) -> str:
    gains = verdicts.query("counted and reading != 'tuned' and claim.str.contains('per gradient')")
    problems = gains.groupby(["data", "mu"])
    won = problems.filter(lambda readings: readings["met"].eq(True).all())
    return (
        f"With the paper's settings, it needs {won['factor'].min():.0f} to "
        f"{won['factor'].max():.0f} times fewer gradients than SAGA on "
        f"{won.groupby(['data', 'mu']).ngroups} of our {problems.ngroups} problems (covtype and "
        "ijcnn1, each at two strengths μ of the penalty). Then it stalls, and SAGA goes on. The "
        "threshold ε sets how much is shared: we take the best of three, at the error where it "
        "gains most."
    )


def _against_the_best(tuned: results.Results) -> str:
    gains = []
    for panel, level in product(tuned.panels, results.LEVELS):
        costs = {}
        for family in "en-saga", *RIVALS:
            each_seed = panel.reach(panel.best(family, level), level, "gradients")
            costs[family] = results.geometric_mean(each_seed)
        sharing = costs.pop("en-saga")
        if np.isfinite(sharing):
            gains.append(min(costs.values()) / sharing)
    return (
        "When every method is tuned, its gain over the best of SAGA, SVRG and SGD is at most "
        f"{max(gains):.0f} times."
    )


def _on_the_clock() -> str:
    table = _read("seconds")
    graph = table.query("method == 'graph'").set_index("data")["seconds"]
    times = table.pivot_table("seconds", ["data", "mu", "level"], "method")
    slower = times["en-saga"].add(graph, level="data") / times["saga"]
    assert slower.min() > 1, "sharing wins on the clock: rewrite the finding's first sentence"
    return (
        f"With the search for neighbours paid for, it takes at least {_two(slower.min())} times "
        "as long as tuned SAGA."
    )


def _as_a_classifier() -> str:
    test = _record("test_errors")["settings"]
    errors = _read("test_errors").query("run == 'minimiser' and mu >= 0.001")["errors"]
    return (
        "At the paper's μ, and with our scaling, the ijcnn1 classifier is hardly better than a "
        f"constant: {errors.min():,} test errors at best, against {test['positives']:,}."
    )


def _of_the_claims(verdicts: pd.DataFrame) -> str:
    each = verdicts.drop_duplicates("claim")["verdict"]
    robust = each.eq("robust").sum()
    partly = each.str.startswith("depends").sum()
    failed = each.eq("fails").sum()
    return (
        f"Of the paper's {len(each)} claims, {robust} hold throughout, {partly} only at one μ or "
        f"under some interpretations of its set-up, and {failed} "
        f"{'fails' if failed == 1 else 'fail'}. "
        "Its third data set, Year, we have not run in full."
    )


def finding() -> str:
    stored = {name: results.read(RESULTS / name.removeprefix("iid")) for name in READINGS}
    verdicts = claims.judge(*stored.values())
    points = [
        _against_saga(verdicts),
        _against_the_best(stored["tuned"]),
        _on_the_clock(),
        _as_a_classifier(),
        _of_the_claims(verdicts),
    ]
    return (
        "**Sharing gradients between neighbours (εN-SAGA) can save gradients early in a run, "
        "but in our experiments it costs more time than it saves.**\n\n"
    ) + "\n".join(f"- {point}" for point in points)


def lead() -> str:
    ratios = _race()["ratio"]
    return (
        f"On {len(ratios)} ridge and logistic problems, from small raw tables to sparse text, "
        f"`nsaga.fit` is {_two(results.geometric_mean(ratios))} times as fast in geometric mean as "
        "each problem's fastest solver from scikit-learn, cyanure, glum and skglm. It is "
        f"{_two(ratios.min())} times as fast at worst, and {_two(ratios.max())} times at best. The "
        "race is to within 10⁻⁸ of the objective's minimum, on one core of an "
        f"{_record('race')['processor']}."
    )


def summary() -> str:
    ratios = _race()["ratio"]
    return (
        f"**`nsaga.fit` is typically {_two(results.geometric_mean(ratios))} times as fast as the "
        "best solver of scikit-learn, cyanure, glum and skglm.** That is the geometric mean over "
        f"{len(ratios)} ridge and logistic problems, each with its own fastest rival. The "
        "race is to within 10⁻⁸ of the minimum, which `fit` always reached."
    )


def race() -> str:
    race = _race()
    parts = {name: race[race["kind"] == kind] for kind, (name, _) in KINDS.items()}
    parts["Used in development"] = race[race["tuning"]]
    parts["Held out"] = race[~race["tuning"]]
    rows = []
    for name, part in parts.items():
        ratios = results.geometric_mean(part["ratio"]), part["ratio"].min(), part["ratio"].max()
        rows.append([name, part["solver_rival"].mode()[0], len(part), *map(_two, ratios)])
    heads = ["Problems", "Usual fastest rival", "Count", "Typical speed-up", "Worst", "Best"]
    return _table(heads, rows, words=2)


def defeats() -> str:
    lost = _race().query("ratio < 1")
    assert lost["kind"].eq("standardised").all(), "fit loses on other problems too: say so"
    delay = (lost["seconds"] - lost["seconds_rival"]).max()
    return (
        f"`fit` loses {len(lost)} races, all on standardised tables of at most "
        f"{lost['n'].max():,} rows, and by at most {_two(1000 * delay)} ms."
    )


def start() -> str:
    seconds = _record("race")["settings"]["new_process_seconds"]
    return (
        f"These times leave out start-up. A new process takes {_two(seconds)} s to its first "
        "result, and longer the very first time, when numba compiles."
    )


def machine() -> str:
    return (
        "`python tests/benchmarks/race.py` writes the [stored times]"
        "(results.md#the-stored-results). They are from one core of a two-core virtual "
        f"{_record('race')['processor']}, while other work ran on the other. On that shared host, "
        "a speed-up can move by a third from run to run."
    )


def steps() -> str:
    ns = _read("steps").set_index("method")["ns"].sort_values()
    rows = []
    for method, time in ns.items():
        name = method.replace("scikit-learn saga", "scikit-learn's SAGA")
        rows.append([name, _two(time), _two(time / ns["SAGA"])])
    table = _table(["Method", "Nanoseconds per step", "Relative to SAGA"], rows, words=1)
    set_up = _read("seconds").query("data == 'covtype'").groupby("method")["seconds"].max()
    return (
        "`python tests/benchmarks/run.py` times the methods of `solve` on covtype, with q = 20.\n\n"
        f"{table}\n\n"
        f"Before the first step, the graph takes {_two(set_up['graph'])} s to build on two cores, "
        f"and the blocks {_two(set_up['blocks'])} s."
    )


def growth() -> str:
    small, large = (some.set_index("stage") for _, some in _read("scaling").groupby("rows"))
    lines = {
        "3 epochs of SAGA, seconds": ("3 epochs of SAGA", "seconds"),
        "Building blocks, seconds": ("blocks", "seconds"),
        "Building the graph, seconds": ("graph", "seconds"),
        "Peak RAM with the graph, GB": ("graph", "peak_gb"),
    }
    rows = []
    for name, cell in lines.items():
        before, after = small.at[cell], large.at[cell]
        rows.append([name, *map(_two, (before, after, after / before))])
    recalls = [_two(size.at["graph", "recall"]) for size in (small, large)]
    rows.append(["Fraction of true neighbours found", *recalls, ""])
    sizes = [f"{size['rows'].iloc[0]:,} rows" for size in (small, large)]
    return _table(["", *sizes, "Factor"], rows, words=1)


def fit_growth() -> str:
    rows = []
    for (form, penalty), both in _read("fit_scaling").groupby(["form", "penalty"], sort=False):
        small, large = both.itertuples()
        held = penalty.removeprefix("fixed ").replace("mu", "μ")
        sizes = f"{small.rows:,} → {large.rows:,}"
        seconds = f"{_two(small.seconds)} → {_two(large.seconds)}"
        ram = f"{_two(small.peak_gb)} → {_two(large.peak_gb)}"
        rows.append([form, held, sizes, seconds, ram])
    return _table(["Data", "Penalty held fixed", "Rows", "Seconds", "RAM, GB"], rows, words=2)


PASSAGES: dict[str, Callable[[], str]] = {
    write.__name__: write
    for write in (finding, lead, summary, race, defeats, start, machine, steps, growth, fit_growth)
}


def _wrapped(line: str) -> str:
    if line.startswith("|"):  # a table's rows stay whole
        return line
    indent = "  " if line.startswith("- ") else ""
    return textwrap.fill(line, 100, subsequent_indent=indent, break_on_hyphens=False)


def filled() -> dict[Path, str]:
    """Each page as it should be."""
    texts = {name: write() for name, write in PASSAGES.items()}

    def passage(match: re.Match[str]) -> str:
        text = "\n".join(map(_wrapped, texts[match[1]].split("\n")))
        return f"<!-- {match[1]} -->\n\n{text}\n\n<!-- end -->"

    marked = re.compile(r"<!-- (\w+) -->(?:(?!<!--).)*<!-- end -->", re.DOTALL)
    return {BOOK / page: marked.sub(passage, (BOOK / page).read_text("utf-8")) for page in PAGES}


def headline() -> Figure:
    """The best panel for sharing and the worst, each with the ε that its title speaks of."""
    stored = results.read(RESULTS)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for ax, key in zip(figure.subplots(1, 2), (("covtype", 0.1), ("ijcnn1", 0.001)), strict=True):
        panel = stored.panel(*key)
        plots.draw(ax, panel, "gradients", ("sgd", "saga", panel.best("en-saga", LEVEL)))
        ax.axhline(LEVEL, color="0.4", linewidth=0.8)
        caption = plots.typeset(plots.finding(panel, level=LEVEL))
        ax.set_title(f"{ax.get_title()}\n{caption}", fontsize=11)
        for text in ax.texts:
            text.set_text(text.get_text().replace("ε =", "εN-SAGA, ε ="))
    return figure


def ratios() -> Figure:
    race = _race()
    figure = Figure(figsize=(7.6, 3.8), layout="constrained")
    ax = figure.subplots()
    for kind, (name, marker) in KINDS.items():
        part = race[race["kind"] == kind]
        ax.loglog(1000 * part["seconds_rival"], part["ratio"], marker, markersize=5, label=name)
    ax.axhline(1, color="0.4", linestyle=":", label="Equally fast")
    ax.set(xlabel="milliseconds that the fastest rival takes", ylabel="speed-up over that rival")
    ax.set(title="nsaga.fit, on each problem", yticks=[1, 2, 3, 5, 10, 20])
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_formatter("{x:,g}")
        axis.set_minor_formatter("")
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    return figure


if __name__ == "__main__":
    for path, text in filled().items():
        path.write_text(text, "utf-8", newline="\n")
    headline().savefig(RESULTS / "headline.png", dpi=110)
    ratios().savefig(RESULTS / "race.png", dpi=110)
