"""Week 2's diagrams. They illustrate ideas: measurements come from the chapters."""

import matplotlib.pyplot as plt
import numpy as np
from drawing import GREEN, INDIGO, PALE, WINE, arrow, canvas
from matplotlib.figure import Figure

from nsaga import theory

WEIGHTS = INDIGO
MEMORY = GREEN
GAIN = "#E2F3E6"
LOSS = "#F6E1EA"
CENTRED = {"ha": "center", "va": "center"}


def circle() -> Figure:
    figure, ax = canvas((10, 3.6))
    for x, words, colour in (-1, "a good\niterate $w$", WEIGHTS), (1, "a good\nmemory $α$", MEMORY):
        box = {"boxstyle": "round,pad=0.7", "color": colour}
        ax.text(x, 0, words, color="white", fontsize=20, bbox=box, **CENTRED)
    arrow(ax, (-0.8, 0.45), (0.8, 0.45), WEIGHTS, bend=-0.2)
    arrow(ax, (0.8, -0.45), (-0.8, -0.45), MEMORY, bend=-0.2)
    ax.text(0, 1, "writes good gradients", **CENTRED)
    ax.text(0, -1, "gives quiet steps", **CENTRED)
    ax.set(xlim=(-1.7, 1.7), ylim=(-1.15, 1.15))
    return figure


def pendulum() -> Figure:
    figure, (swing, plot) = plt.subplots(1, 2, figsize=(10, 4), width_ratios=[1, 2])
    for angle, colour in (-0.6, PALE), (0, PALE), (0.45, WEIGHTS):
        bob = np.sin(angle), -np.cos(angle)
        swing.plot([0, bob[0]], [0, bob[1]], "o-", color=colour, markevery=[1], markersize=26)
    swing.set(xlim=(-0.75, 0.75), ylim=(-1.2, 0.1), aspect="equal")
    swing.axis("off")
    time = np.linspace(0, 11, 300)
    friction = 0.12
    decay = np.exp(-friction * time)
    angle = decay * np.sin(time)
    speed = decay * (np.cos(time) - friction * np.sin(time))
    potential = (1 + friction**2) * angle**2
    plot.fill_between(time, potential, color=WEIGHTS, label="height")
    plot.plot(time, potential + speed**2, color="black", linewidth=2.5, label="energy")
    plot.set(xlabel="time", xticks=[], yticks=[], xlim=(0, 11), ylim=(0, 1.05))
    plot.legend()
    return figure


def height() -> Figure:
    figure, ax = plt.subplots(figsize=(5, 4.4))
    term = np.polynomial.Polynomial([0.5, -1, 0.5])
    tangent = term.cutdeg(1)
    w = np.linspace(-0.7, 2.4, 100)
    here = 1.5
    ax.plot(w, term(w), color="black", linewidth=2.5, label="$f_i$")
    ax.plot(w, tangent(w), "--", color="grey", label="its tangent")
    ax.plot(0, term(0), "ko")
    arrow(ax, (here, tangent(here)), (here, term(here)), WINE, arrowstyle="<|-|>")
    ax.text(here + 0.1, -0.5, "$h_i(w)$", color=WINE)
    ax.set_xticks([0, here], ["$w^*$", "$w$"])
    ax.set(yticks=[])
    ax.grid(False)
    ax.legend(loc="lower left")
    return figure


def acute() -> Figure:
    figure, ax = canvas((9, 3.6))
    curvatures = np.array([1, 7])
    x, y = np.meshgrid(np.linspace(-5.5, 5.5, 100), np.linspace(-2.1, 2.1, 100))
    here = np.array([-4.2, 1.1])
    levels = curvatures @ here**2 * np.array([0.1, 0.45, 1])
    ax.contour(x, y, curvatures[0] * x**2 + curvatures[1] * y**2, levels, colors="0.75")
    downhill = here - 0.22 * curvatures * here
    arrow(ax, here, downhill, WEIGHTS)
    arrow(ax, here, (0, 0), "grey", linestyle="--", shrinkB=10)
    ax.plot(*here, "ko")
    ax.plot(0, 0, "k*", markersize=18)
    ax.text(*(here + [-0.3, 0.2]), "$w$")
    ax.text(0.3, 0, "$w^*$", va="center")
    ax.text(*(downhill - [0.35, 0]), "$-f'(w)$", color=WEIGHTS, ha="right")
    ax.set(aspect="equal")
    return figure


def descent() -> Figure:
    figure, ax = plt.subplots(figsize=(5, 4.4))
    h = np.polynomial.Polynomial([0, 0, 0.25])
    here = 2.0
    slope = h.deriv()(here)
    w = np.linspace(-0.6, 2.5, 100)
    lowest = here - slope  # with L = 1
    bottom = h(here) - slope**2 / 2
    ax.plot(w, h(w), color="black", linewidth=2.5)
    ax.plot(w, bottom + (w - lowest) ** 2 / 2, "--", color=WEIGHTS)
    ax.plot([lowest, here], [h(here), h(here)], "o:", color="black", markevery=[1])
    arrow(ax, (lowest, h(here)), (lowest, bottom), WINE)
    ax.text(lowest, h(here) + 0.08, "$‖u‖^2 / (2L)$", color=WINE, ha="center")
    ax.text(-0.35, 1.55, "curvature $L$", color=WEIGHTS)
    ax.text(here + 0.08, h(here) - 0.12, "slope $u$")
    ax.text(1.4, 0.3, "$h_i$")
    ax.set_xticks([0, here], ["$w^*$", "$w$"])
    ax.set(yticks=[0], ylim=(0, 1.8), xlim=(-0.6, 2.9))
    ax.grid(False)
    return figure


def lids() -> Figure:
    figure, axes = plt.subplots(2, figsize=(5, 4.6), sharex=True)
    slots = np.arange(1, 6)
    before = [2, 1.2, 3, 0.8, 1.8], [2.6, 1.5, 3.5, 1.4, 2.1]
    after = [2, 1.2, 0.5, 0.8, 1.8], [2.6, 1.5, 0.9, 1.4, 2.1]
    titles = "before", "after a refresh of slot 3"
    for ax, (errors, bounds), title in zip(axes, [before, after], titles, strict=True):
        ax.bar(slots, errors, color=[PALE, PALE, MEMORY, PALE, PALE])
        ax.hlines(bounds, slots - 0.4, slots + 0.4, color="black", linewidth=3)
        ax.text(5.5, bounds[-1], "$H_j$", va="bottom")
        ax.text(5.5, errors[-1] / 2, "$‖e_j‖^2$", va="center")
        ax.set(title=title, xticks=slots, yticks=[], xlim=(0.4, 6.4), ylim=(0, 3.7))
        ax.grid(False)
    axes[-1].set_xlabel("slot $j$")
    return figure


def ledger() -> Figure:
    figure, ax = canvas((10, 3.6))
    entries = [
        (0, 1, "noise\n" r"$+\,2γ^2\,\bar H$", LOSS),
        (1, 1, "progress\n" r"$-\,2γ\,(1 - 2γL)\,f^δ$", GAIN),
        (0, 0, "forgetting\n" r"$-\,(γσ/L)\,\bar H$", GAIN),
        (1, 0, "new error\n" r"$+\,2γσ\,f^δ$", LOSS),
    ]
    for x, y, words, colour in entries:
        ax.bar(x, 0.92, 0.96, bottom=y - 0.46, color=colour)
        ax.text(x, y, words, fontsize=19, **CENTRED)
    ax.text(0, 1.68, "from a bad memory", **CENTRED)
    ax.text(1, 1.68, "from a bad iterate", **CENTRED)
    ax.text(-0.55, 1, "the iterate's part", color=WEIGHTS, ha="right", va="center")
    ax.text(-0.55, 0, "the memory's part", color=MEMORY, ha="right", va="center")
    ax.set(xlim=(-1.3, 1.5), ylim=(-0.5, 1.85))
    return figure


def two_waits() -> Figure:
    figure, (valley, table) = plt.subplots(1, 2, figsize=(10, 4))
    x, y = np.meshgrid(np.linspace(-5, 5, 80), np.linspace(-2, 2, 80))
    valley.contour(x, y, np.hypot(x / 3, y), [0.4, 0.8, 1.2, 1.6], colors=PALE)
    steps = np.arange(14)
    valley.plot(-4 * 0.88**steps, 0.8 * 0.3**steps, "o-", color=WEIGHTS, markersize=5)
    valley.plot(0, 0, "k*", markersize=18)
    valley.set_title("the weights must travel:\nabout $4L/μ$ steps", color=WEIGHTS)
    rows, columns = np.divmod(np.arange(40), 8)
    fresh = {2, 5, 11, 16, 22, 25, 28, 35, 39}
    colours = [MEMORY if slot in fresh else PALE for slot in range(len(rows))]
    table.scatter(columns, rows, s=800, marker="s", color=colours)
    table.set(xlim=(-1.5, 8.5), ylim=(-0.8, 4.8))
    table.set_title("the memory must be renewed:\nabout $n/q$ steps", color=MEMORY)
    valley.axis("off")
    table.axis("off")
    return figure


def regimes() -> Figure:
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.2), sharey=True)
    cases = {"$K$ small: big data": [5, 1], "$K$ large: ill-conditioned": [1, 5]}
    for ax, (title, waits) in zip(axes, cases.items(), strict=True):
        ax.barh(["memory", "weights"], waits, color=[MEMORY, WEIGHTS], height=0.6)
        ax.set(title=title, xlabel="wait", xticks=[], xlim=(0, 5.6))
        ax.grid(False)
    return figure


def wait() -> Figure:
    figure, ax = plt.subplots(figsize=(5, 4.6))
    K = np.geomspace(0.1, 10, 101)
    ax.loglog(K, 1 + K, "--", color="grey", label="the sum of the waits")
    ax.plot(K, K / theory.a_star(K), color="black", linewidth=2.5, label="$1/ρ^*$")
    ax.plot(K, np.maximum(1, K), ":", color=WINE, linewidth=2, label="the longer wait")
    ax.set(xlabel="$K$", ylabel="steps, in units of $n/q$", ylim=(0.9, 40))
    ax.legend(loc="upper left")
    return figure
