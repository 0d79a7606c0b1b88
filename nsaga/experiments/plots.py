"""Draw stored curves in the layout of the paper's Figure 1."""

import re
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import labels
from .criteria import SHARING
from .results import Panel, interval
from .style import style

# A method's name in the results: its label, and its look in `style`.
METHODS = {
    "sgd": ("SGD, constant step", "SGD", 0),
    "sgd-decay": ("SGD, step γ₀/t", "SGD 1/t", 0),
    "saga": ("SAGA", "SAGA", 0),
    "saga-shuffle": ("SAGA, reshuffled", "SAGA", 1),
    "svrg": ("SVRG", "SVRG", 0),
    "q-saga": ("q-SAGA", "q-SAGA", 0),
    "en-saga-1": ("εN-SAGA, small ε", "small ε", 0),
    "en-saga-2": ("εN-SAGA, middle ε", "middle ε", 0),
    "en-saga-3": ("εN-SAGA, large ε", "εN-SAGA", 0),
    "block-saga": ("BlockSAGA (not the paper's)", "BlockSAGA", 0),
    "saga-1/L": ("SAGA, step 1/L", "SAGA 1/L", 0),
    "en-saga-symmetric": ("εN-SAGA, symmetric", "N-SAGA", 0),
}
CONTROLS = ("sgd-decay", "svrg", "saga-1/L", "en-saga-symmetric")
_AXES = {"gradients": "gradient evaluations / n", "steps": "update steps / n"}
_WIDTHS = {"en-saga-3": 2.8, "saga": 2.0, "sgd": 1.0}  # the two that the finding is about are bold
_SHORT = {
    "sgd": "SGD",
    "saga-shuffle": "reshuffled",
    "sgd-decay": "SGD γ₀/t",
    "block-saga": "BlockSAGA",
    "en-saga-symmetric": "symmetric",
}
_BOTTOM = 1e-14  # of the vertical axis
_ROOM = 3  # the factor left free above the first gap, and below the lowest
_LEAST_SPAN = 30  # the factor between the top of the axis and its bottom
_LONGEST_NAME = 32
_NOTABLE_GAIN = 1.15
_EXPONENTIAL = re.compile(r"(?<![\w.])(\d(?:\.\d+)?)e([-+]\d+)\b")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def heading(panel: Panel) -> str:
    """The data and μ."""
    name = panel.data
    if name == "year-sample":
        name = f"Year, a sample of {panel.n:,} rows"
    if len(name) > _LONGEST_NAME:
        name = f"{name[:20]}…{name[-11:]}"
    return f"{name}, " + typeset(f"μ = {panel.mu:g}")


def _departure(panel: Panel) -> str:
    """How the steps depart from the paper's, if they do."""
    rule = panel.methods["saga"]["rule"]
    if rule == "search":
        return "tuned (not every setting is drawn)"
    papers_protocol = "saga-1/L" in panel.methods
    if not papers_protocol or panel.methods["q-saga"]["rule"] == "paper":
        return ""
    return "step γ*(K) where q > 1" if rule == "paper" else "step γ*(K)"


def title(panel: Panel) -> str:
    """The data and μ; then the three ε, and any departure from the paper's step."""
    detail = "ε = " + ", ".join(f"{panel.methods[method]['eps']:g}" for method in SHARING)
    if _departure(panel):
        detail += f"; {_departure(panel)}"
    return f"{heading(panel)}\n{detail}"


def costs(panel: Panel, axis: str, level: float) -> tuple[np.ndarray, np.ndarray]:
    """What SAGA needs to get to ``level`` on each seed, and what εN-SAGA needs at its best ε."""
    saga = panel.reach(panel.best("saga", level, axis), level, axis)
    sharing = panel.reach(panel.best("en-saga", level, axis), level, axis)
    return saga, sharing


def saving(saga: np.ndarray, sharing: np.ndarray) -> str:
    """How much lower sharing's costs are, such as "3 times fewer" or "no fewer"."""
    gain, _, _ = interval(saga / sharing)
    return f"{gain:.2g} times fewer" if gain >= _NOTABLE_GAIN else "no fewer"


def finding(panel: Panel, axis: str = "gradients", level: float = 1e-6) -> str:
    """In words, what the best ε saves on the way to ``level``."""
    saga, sharing = costs(panel, axis, level)
    if not saga.all():
        return f"starts below {level:.0e}"
    if np.isinf(sharing).any():
        return f"no ε reaches {level:.0e} on every seed"
    if np.isinf(saga).any():
        return f"only sharing reaches {level:.0e} on every seed"
    return f"sharing needs {saving(saga, sharing)} {axis} to {level:.0e}"


def _power(number: re.Match[str]) -> str:
    digits, exponent = number.groups()
    if int(exponent) == 0:
        return digits
    power = "10" + str(int(exponent)).translate(_RAISED)
    if digits == "1":
        return power
    return f"{digits}×{power}"


def typeset(text: str) -> str:
    """Write Python's numbers as a book does: 1e-06 as 10⁻⁶, 4e+03 as 4×10³, and inf as ∞."""
    return re.sub(r"\binf\b", "∞", _EXPONENTIAL.sub(_power, text))


def _draw_method(ax: Axes, panel: Panel, method: str, axis: str) -> labels.Curve:
    """Draw the mean over the seeds as a line, and shade their range."""
    traces = panel.traces(method, axis)
    end = min(panel.epochs, *(x[-1] for x, _ in traces))
    checkpoints, _ = traces[0]
    x = np.union1d(np.minimum(checkpoints, end), np.linspace(0, end, 81))
    gaps = panel.at(method, x, axis)
    mean = gaps.mean(axis=0)

    label, family, variant = METHODS[method]
    look = style(family, variant)
    look["marker"] = ""
    width = _WIDTHS.get(method, 1.4)
    ax.plot(x, mean, label=label, linewidth=width, zorder=2 + width, **look)
    ax.fill_between(x, gaps.min(0), gaps.max(0), color=look["color"], alpha=0.12, linewidth=0)
    if method in SHARING:
        label = typeset(f"ε = {panel.methods[method]['eps']:g}")
    return labels.Curve(_SHORT.get(method, label), x, mean, look["color"])


def draw(ax: Axes, panel: Panel, axis: str = "steps", methods: Sequence[str] = ()) -> None:
    """Draw a panel against "steps" or "gradients": the mean over seeds, and their range shaded.

    By default it shows every method but the controls. Curves of εN-SAGA are labelled by their ε.
    """
    shown = methods or [m for m in METHODS if m in panel.methods and m not in CONTROLS]
    curves = [_draw_method(ax, panel, method, axis) for method in shown]
    top = _ROOM * float(panel.mean("saga", 0))
    bottom = max(min(curve.y.min() for curve in curves) / _ROOM, _BOTTOM)
    ax.set(xlim=(0, panel.epochs), xlabel=_AXES[axis], yscale="log", ylabel="f(w) − f*")
    ax.set_ylim(min(bottom, top / _LEAST_SPAN), top)
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10], nbins=5)
    ax.grid(alpha=0.2)
    ax.spines[["top", "right"]].set_visible(False)
    labels.write(ax, curves)

    lines = [heading(panel)]
    if _departure(panel):
        lines.append(_departure(panel))
    if not methods:
        lines.append(typeset(finding(panel, axis)))
    for method in shown:
        if "diverged" in panel.methods[method]["status"]:
            lines.append(f"{METHODS[method][0]} diverged")
    ax.set_title("\n".join(lines), fontsize=10, parse_math=False)


def figure(panels: Sequence[Panel], methods: Sequence[str] = ()) -> Figure:
    """Every panel against both axes: a column for each data set, or for each axis if just one."""
    names = list(dict.fromkeys(panel.data for panel in panels))
    if len(names) == 1:
        cells = [[(panel, axis) for axis in _AXES] for panel in panels]
    else:
        mus = dict.fromkeys(panel.mu for panel in panels)
        cells = [[(p, axis) for p in panels if p.mu == mu] for axis in _AXES for mu in mus]
    rows = len(cells)
    columns = max(map(len, cells))
    result = Figure(figsize=(4.8 * columns, 3.3 * rows + 0.3), layout="constrained")
    for r, row in enumerate(cells):
        for c, (panel, axis) in enumerate(row):
            ax = result.add_subplot(rows, columns, r * columns + c + 1)
            draw(ax, panel, axis, [method for method in methods if method in panel.methods])
    if not methods or any(method in SHARING for method in methods):
        note = "The curves marked ε are εN-SAGA: the larger ε, the more it shares."
        result.supxlabel(note, size=10)
    return result
