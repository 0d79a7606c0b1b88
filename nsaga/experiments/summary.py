"""Results in words and in tables: the content of tables.txt."""

import math
import textwrap
from collections.abc import Iterator

from . import claims
from .plots import METHODS, finding, heading, title
from .results import ROUNDING, Panel, Results

_SIGNS = {True: "+", False: "-", None: "?"}


def _gap(panel: Panel, method: str, epoch: int) -> str:
    """A cell of the table. It is empty if the run had stopped by then."""
    settings = panel.methods[method]
    if "diverged" in settings["status"]:
        return "diverged"
    gap = panel.mean(method, epoch)
    if math.isclose(gap, ROUNDING, rel_tol=0.01):
        return f"<{ROUNDING:.0e}"
    return "" if epoch > settings["epochs"] else f"{gap:.1e}"


def _table(panel: Panel) -> Iterator[str]:
    epochs = sorted({1, min(5, panel.epochs), panel.epochs})
    yield "\n" + title(panel).replace("\n", "; ") + f"; K = {panel.K:.3g}"
    heads = "".join(f"{epoch:>9}" for epoch in epochs)
    yield f"  {'mean f(w) - f* at epoch':28}{heads}  gradients/step  ms/epoch"
    for method, (label, _, _) in METHODS.items():
        if method not in panel.methods:
            continue
        gaps = "".join(f"{_gap(panel, method, epoch):>9}" for epoch in epochs)
        runs = panel.curves[panel.curves["method"] == method]
        total = runs.groupby("seed").tail(1)[["steps", "gradients", "seconds"]].sum()
        gradients = total["gradients"] / total["steps"]
        milliseconds = 1000 * panel.n * total["seconds"] / total["steps"]
        yield f"  {label:28}{gaps}{gradients:16.1f}{milliseconds:10.1f}"


def tables(results: Results) -> str:
    """For each panel, every method's suboptimality at a few epochs, and what its steps cost."""
    return "\n".join(line for panel in results.panels for line in _table(panel))


def _judged(results: Results) -> bool:
    return results.provenance["settings"]["epochs"] >= claims.EPOCHS


def answer(results: Results) -> str:
    """What a replication found: what sharing saves in each panel, and one row a claim."""
    seeds = len(results.provenance["settings"]["seeds"])
    lines = ["Does sharing gradients with neighbours (εN-SAGA) beat SAGA?"]
    names = [heading(panel) + ":" for panel in results.panels]
    for name, panel in zip(names, results.panels, strict=True):
        lines.append(f"  {name:{max(map(len, names))}}  {finding(panel)}")
    if not _judged(results):
        lines += [
            "",
            f"The paper's claims are judged only on runs of {claims.EPOCHS} epochs or more.",
        ]
        return "\n".join(lines)
    evidence = f"{seeds} seeds" if seeds > 1 else "one seed, so with no intervals"
    lines += ["", f"The paper's claims, under the reading {results.reading}, on {evidence}"]
    width = max(map(len, claims.CLAIMS)) + 2
    for row in claims.judge(results).drop_duplicates("claim").itertuples():
        line = f"  {row.claim + ':':{width}}{row.verdict}"
        if row.where.startswith("not met"):
            line += f" ({row.where.split(';')[0]})"
        lines.append(line)
    return "\n".join(lines)


def evidence(results: Results) -> str:
    """The tables, and for each claim its criterion and every panel's factor with its interval."""
    if not _judged(results):
        return tables(results)
    lines = [
        tables(results),
        "",
        "The claims (+ meets the criterion, - does not, ? is too close to call)",
    ]
    for claim, rows in claims.judge(results).groupby("claim", sort=False):
        first = rows.iloc[0]
        lines += ["", f"{claim}: {first.verdict}"]
        lines += [f"  {line}" for line in textwrap.wrap(f"Criterion: {first.criterion}.", 86)]
        for row in rows.itertuples():
            place = f"{row.data}, μ = {row.mu:g}"
            line = f"    {_SIGNS[row.met]} {place:26}{row.value}"
            lines.append(line if row.counted else f"{line} (not counted)")
    return "\n".join(lines)
