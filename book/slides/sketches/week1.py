"""Week 1's diagrams. They illustrate ideas: measurements come from the chapters."""

import matplotlib.pyplot as plt
import numpy as np
from drawing import GREEN, GREY, INDIGO, ORANGE, PALE, WINE, arrow, canvas
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Three terms: where each is lowest, its height at the minimiser 0, and its colour.
TERMS = [(-1.5, 4.4, INDIGO), (0.4, 0.5, GREEN), (1.1, 1.7, WINE)]


def one_pass() -> Figure:
    figure, ax = canvas((10, 3.6))
    points = np.arange(16)
    for height, name, steps in (2, "gradient descent", points[-1:]), (0, "SGD", points):
        ax.scatter(points, np.full(len(points), height), s=700, marker="s", color=PALE)
        ax.scatter(steps, np.full(len(steps), height + 0.65), s=170, marker=">", color=INDIGO)
        ax.text(-1, height, name, ha="right", va="center")
    ax.text(14.5, 2.65, "one step", ha="right", va="center", color=INDIGO)
    arrow(ax, (-0.4, -0.7), (15.4, -0.7), "grey")
    ax.text(7.5, -1.2, "work: one square is one point's gradient", ha="center")
    ax.set(xlim=(-5, 16), ylim=(-1.4, 3))
    return figure


def residuals() -> Figure:
    figure, ax = plt.subplots(figsize=(5, 4.4))
    x = np.arange(8)
    line = 1 + x / 2
    y = line + [0.6, -0.7, 0.4, 1.4, -0.9, -0.5, 0.5, -0.8]
    ax.plot(x, line, color="black")
    ax.vlines(x, line, y, color="grey")
    ax.plot(x, y, "o", color="grey")
    ax.plot([x[3], x[3]], [line[3], y[3]], "o-", color=WINE, linewidth=3, markevery=[1])
    ax.text(x[3], y[3] + 0.2, "term $i$", color=WINE, ha="center")
    ax.set(xlabel="input", ylabel="target", xticks=[], yticks=[])
    return figure


def three_terms(ax: Axes, tilted: bool) -> None:
    """Three parabolas with their tangents at the minimiser, and their mean."""
    w = np.linspace(-2.2, 2.2, 100)
    near = np.array([-0.45, 0.45])
    terms = []
    for i, (target, height, colour) in enumerate(TERMS, start=1):
        slope = 0 if tilted else -target
        terms.append(height + slope * w + w**2 / 2)
        ax.plot(w, terms[-1], color=colour)
        ax.plot(near, height + slope * near, color=colour, linewidth=4)
        ax.text(0.55, height + 0.5 * slope - 0.3, f"$f_{i}$", color=colour)
    ax.plot(w, np.mean(terms, axis=0), "k--", linewidth=2.5)
    ax.text(0.1, 2.65, "mean $f$", ha="center")
    ax.set(ylim=(-0.3, 6), yticks=[])
    ax.set_xticks([0], ["$w^*$"])


def pulls() -> Figure:
    figure, ax = plt.subplots(figsize=(6, 4.4))
    three_terms(ax, tilted=False)
    return figure


def tilt() -> Figure:
    figure, (before, after) = plt.subplots(1, 2, figsize=(10, 4))
    three_terms(before, tilted=False)
    three_terms(after, tilted=True)
    before.set_title("three terms: $V > 0$")
    after.set_title("the same, tilted: $V = 0$")
    return figure


def curvatures() -> Figure:
    figure, (term, mean) = plt.subplots(1, 2, figsize=(10, 3.8), sharey=True)
    w = np.linspace(-3, 3, 100)
    curve = np.log(np.cosh(w)) + 0.1 * w**2  # its curvature is between 0.2 and 1.2
    panels = [
        (term, "$f_i$", 1.3, 1.2, "L", "each term is $L$-smooth"),
        (mean, "$f$", 0.4, 0.2, "μ", "the mean is $μ$-strongly convex"),
    ]
    for ax, name, touch, curvature, letter, title in panels:
        slope = np.tanh(touch) + 0.2 * touch
        height = np.interp(touch, w, curve)
        parabola = height + slope * (w - touch) + curvature / 2 * (w - touch) ** 2
        ax.plot(w, curve, color="black", linewidth=2.5, label=name)
        ax.plot(w, parabola, "--", color=WINE, linewidth=2, label=f"curvature ${letter}$")
        ax.plot(touch, height, "ko")
        ax.set(title=title, xticks=[], yticks=[], ylim=(-1.1, 3.5))
        ax.legend(loc="upper center")
    return figure


def table() -> Figure:
    figure, ax = canvas((10, 4))
    path = np.array([[0, 4], [1.5, 3.3], [1.9, 2.5], [3.3, 2.3], [3.5, 1.1], [4.5, 0.5]])
    ax.plot(*path.T, "o-", color="grey")
    ax.plot(5.1, 0, "k*", markersize=20)
    ax.text(5.35, 0, "$w^*$", va="center")
    for time, point in enumerate(path):
        ax.text(*(point - [0.1, 0.45]), f"$w^{time}$", ha="right")
    ax.text(2.2, 2.6, "overwritten", color=GREY)
    written = {1: 0, 2: 1, 3: 3, 4: 4, 5: None}  # the time of each slot's last refresh
    for slot, time in written.items():
        height = 4.9 - 0.9 * slot
        content = "0" if time is None else f"f_{slot}'(w^{time})"
        ax.barh(height, 2.6, 0.8, left=7.5, color=PALE)
        ax.text(7.7, height, rf"$\alpha_{slot} = {content}$", va="center")
        if time is not None:
            arrow(ax, path[time], (7.45, height), INDIGO, linewidth=1, shrinkA=6)
    ax.set(xlim=(-0.7, 10.2), ylim=(-0.2, 4.5))
    return figure


def correction() -> Figure:
    figure, ax = canvas((5, 4.4))
    origin = np.zeros(2)
    gradient = np.array([1.0, 3.4])
    news = np.array([0.9, 0.7])
    end = news + [3.0, 0.1]
    arrow(ax, origin, gradient, ORANGE)
    arrow(ax, gradient, news, GREEN)
    arrow(ax, news, end, INDIGO)
    arrow(ax, origin, end, "black", linewidth=4)
    arrow(ax, origin, (3.9, 0.1), "grey", linestyle="--")
    ax.text(0.4, 2, "$f_i'(w)$", ha="right")
    ax.text(1.1, 2, r"$-\alpha_i$", color=GREEN)
    ax.text(2.1, 0.95, r"$+\bar\alpha$", color=INDIGO)
    ax.text(4, 0.8, "$g_i(w)$", va="center")
    ax.text(4, 0.1, "$f'(w)$", va="center", color=GREY)
    ax.set(xlim=(-0.6, 4.9), ylim=(-0.3, 3.6))
    return figure


def blank_slots() -> Figure:
    figure, ax = plt.subplots(figsize=(6, 4.4))
    epochs = np.linspace(0, 4, 100)
    ax.fill_between(epochs, np.exp(-epochs), color=PALE)
    ax.plot(epochs, np.exp(-epochs), color="black")
    ax.plot(1, np.exp(-1), "ko")
    ax.text(1.15, np.exp(-1), "$1/e$")
    ax.set(xlabel="epochs", ylabel="expected share of blank slots", xlim=(0, 4), ylim=(0, 1))
    ax.set(xticks=range(5), yticks=[0, 0.5, 1])
    return figure


def rules() -> Figure:
    figure, ax = canvas((10, 4))
    slots = range(12)
    drawn = 4
    sets = [
        ("SAGA", [drawn], "the drawn slot"),
        ("$q$-SAGA", [0, drawn, 9], "it, and $q - 1$ at random"),
        ("SVRG", slots, "rarely all,"),
        ("", [], "and otherwise none"),
        ("N-SAGA", [3, drawn, 5], "it, and its neighbours"),
    ]
    for height, (name, refreshed, words) in zip([4.6, 3.3, 2, 1.3, 0], sets, strict=True):
        colours = [GREEN if slot in refreshed else PALE for slot in slots]
        ax.scatter(slots, [height] * len(slots), s=620, marker="s", color=colours)
        ax.scatter(drawn, height, s=170, color="white", edgecolor="black", linewidth=2)
        ax.text(-1, height, name, ha="right", va="center")
        ax.text(12, height, words, va="center")
    ax.set(xlim=(-3, 18), ylim=(-0.5, 5.1))
    return figure


def parents() -> Figure:
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.8))
    points = np.array([[0, 0], [1, 0.3], [1.1, 1.6], [1.9, -0.9], [4, 0.9]])
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    nearest = distances.argsort(axis=1)[:, 1]
    outward = list(enumerate(nearest))
    inward = [(j, i) for i, j in outward]
    titles = "unequal:\neach refreshes its nearest", "equal:\neach is refreshed by its nearest"
    for ax, edges, title in zip(axes, [outward, inward], titles, strict=True):
        for i, j in edges:
            arrow(ax, points[i], points[j], GREEN, bend=0.2, gap=16)
        ax.scatter(*points.T, s=800, color=PALE)
        for k, point in enumerate(points):
            others = sum(j == k for _, j in edges)
            ax.text(*point, str(1 + others), ha="center", va="center")
        ax.set(title=title, xlim=(-0.7, 4.7), ylim=(-1.3, 2))
        ax.axis("off")
    return figure


def scalar_memory() -> Figure:
    figure, ax = canvas((10, 3.8))
    rows = np.arange(6)
    blocks = [
        (0, 7, GREEN, "a vector a slot:\n$n × d$ numbers"),
        (10, 1, GREEN, "to store:\n$n$ numbers"),
        (14, 7, PALE, "the inputs $x_i$:\nalready there"),
    ]
    for left, width, colour, words in blocks:
        for column in range(width):
            ax.barh(rows, 0.9, 0.88, left=left + column, color=colour)
        ax.text(left + width / 2, -0.9, words, ha="center", va="top")
    ax.text(8.5, 2.5, "=", ha="center", va="center", fontsize=28)
    ax.text(12.5, 2.5, "×", ha="center", va="center", fontsize=28)
    ax.set(ylim=(-2.6, 5.6))
    return figure
