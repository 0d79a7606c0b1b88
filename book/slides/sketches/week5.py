"""The diagrams of week 5. None of them shows a measurement."""

import matplotlib.pyplot as plt
import numpy as np
from drawing import COLUMN, PALE
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, Rectangle

from nsaga import course

COMPUTED = course.style("q-SAGA")["color"]
BORROWED = course.style("εN-SAGA")["color"]


def one_step() -> Figure:
    """The slots that one step of each method computes and borrows."""
    slots = 16
    rows = {  # the slots computed, the slots borrowed, and the cost
        "SAGA": ([7], [], "1 gradient"),
        "$q$-SAGA": ([0, 3, 7, 10, 12, 15], [], "$q$ gradients"),
        "εN-SAGA": ([7, 10], [5, 6, 8, 9], "1 to $q$ gradients"),
    }
    fig, ax = plt.subplots(figsize=(9, 3.4))
    for row, (name, (computed, borrowed, cost)) in enumerate(rows.items(), start=1):
        ax.plot(range(slots), np.full(slots, row), "s", color=PALE, markersize=20)
        ax.plot(computed, np.full(len(computed), row), "s", color=COMPUTED, markersize=20)
        ax.plot(borrowed, np.full(len(borrowed), row), "o", color=BORROWED, markersize=18)
        ax.text(-1, row, name, ha="right", va="center")
        ax.text(slots, row, cost, va="center")
    ax.text(-1, 0, "SGD", ha="right", va="center")
    ax.text((slots - 1) / 2, 0, "no memory", ha="center", va="center", color="0.35")
    ax.text(slots, 0, "1 gradient", va="center")
    ax.plot([], [], "s", color=COMPUTED, markersize=14, label="computed")
    ax.plot([], [], "o", color=BORROWED, markersize=14, label="borrowed")
    ax.plot([], [], "s", color=PALE, markersize=14, label="left as it was")
    ax.set(xlim=(-4.5, slots + 5.5), ylim=(3.5, -0.5))
    ax.axis("off")
    fig.legend(loc="outside lower center", ncols=3)
    return fig


def points_seen() -> Figure:
    """The expected share of points seen, under the paper's two orders."""
    epochs = np.linspace(0, 3, 301)
    fig, ax = plt.subplots(figsize=COLUMN)
    ax.plot(epochs, np.minimum(epochs, 1), color=COMPUTED, linewidth=3, label="first-pass")
    ax.plot(epochs, 1 - np.exp(-epochs), "k--", linewidth=3, label="iid: $1 - e^{-T}$")
    ax.set(xlabel="epochs $T$", ylabel="share of points seen")
    ax.legend(loc="lower right")
    return fig


def two_ratios() -> Figure:
    """The ratios 1/2 and 2 on a logarithmic axis, with both of their means."""
    fig, ax = plt.subplots(figsize=(9, 2))
    ax.semilogx([0.5, 2], [0, 0], "ko", markersize=14)
    ax.text(0.5, 0.5, "one seed")
    ax.text(2, 0.5, "the other", ha="right")
    ax.plot(1, 0, "D", color=COMPUTED, markersize=14)
    ax.plot(1.25, 0, "X", color=BORROWED, markersize=14)
    ax.text(1.04, 0.5, "geometric mean", ha="right", color=COMPUTED)
    ax.text(1.2, 0.5, "ordinary mean", color=BORROWED)
    ax.set_xticks([0.5, 1, 1.25, 2], ["1/2", "1", "1.25", "2"])
    ax.set(xlabel="speed-up, on a logarithmic axis", ylim=(-0.4, 1.1), yticks=[])
    ax.minorticks_off()
    ax.spines["left"].set_visible(False)
    ax.grid(False)
    return fig


def criterion() -> Figure:
    """Three invented intervals, and the verdict on each."""
    required = 1.5
    intervals = {"✓ holds": (2, 3.6), "? undecided": (1.2, 2.6), "✗ fails": (0.8, 1.3)}
    fig, ax = plt.subplots(figsize=(9, 3))
    for row, ends in enumerate(intervals.values()):
        ax.semilogx(ends, [row, row], "k|-", linewidth=3, markersize=18, markeredgewidth=3)
    ax.axvline(required, color=COMPUTED, linestyle="--", linewidth=2)
    ax.axvspan(required, 4, color=COMPUTED, alpha=0.12)
    ax.set_xticks([1, required, 2, 3], ["1", "1.5", "2", "3"])
    ax.set_yticks(range(len(intervals)), list(intervals))
    ax.set(xlabel="speed-up, with its interval", xlim=(0.7, 4), ylim=(2.6, -0.6))
    ax.minorticks_off()
    ax.grid(False)
    return fig


def thinning() -> Figure:
    """One circle holds twenty neighbours in all the data, and two in a tenth of them."""
    rank = np.arange(1, 241)
    radius = np.sqrt(rank)  # a sunflower's spiral, which spreads the points evenly
    angle = rank * np.pi * (3 - np.sqrt(5))
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    near = rank <= 20
    kept = {"all the rows: 20 neighbours": rank > 0, "a tenth: 2 are as near": rank % 10 == 5}
    fig, axes = plt.subplots(1, 2, figsize=(9, 4))
    for ax, (title, shown) in zip(axes, kept.items(), strict=True):
        ax.plot(*points[shown & ~near].T, "o", color="0.7", markersize=5)
        ax.plot(*points[shown & near].T, "o", color=BORROWED, markersize=7)
        ax.plot(0, 0, "k*", markersize=10)
        ax.add_patch(Circle((0, 0), np.sqrt(20.5), fill=False, linewidth=1.5))
        ax.set(title=title, aspect="equal", xlim=(-16, 16), ylim=(-16, 16))
        ax.axis("off")
    return fig


def rows_read() -> Figure:
    """The rows of the data that one step fetches."""
    rows = 12
    drawn = 5
    borrowers = {"SAGA reads 1 row": [], "sharing reads $q$ rows": [0, 2, 8, 9, 11]}
    fig, axes = plt.subplots(1, 2, figsize=(9, 2.2))
    for ax, (title, others) in zip(axes, borrowers.items(), strict=True):
        ax.barh(range(rows), 1, color=PALE)
        ax.barh(drawn, 1, color=COMPUTED)
        ax.barh(others, 1, color=BORROWED)
        ax.set(title=title, xlim=(-0.1, 1.1))
        ax.axis("off")
    key = [Patch(color=COMPUTED, label="drawn"), Patch(color=BORROWED, label="borrows")]
    fig.legend(handles=key, loc="outside right center")
    return fig


def teams() -> Figure:
    """Five teams of eight, of which one is refreshed."""
    count = 5
    chosen = 2
    spacing = 5
    across, up = np.meshgrid(range(4), range(2))
    fig, ax = plt.subplots(figsize=(9, 2.2))
    for team in range(count):
        left = team * spacing
        colour = COMPUTED if team == chosen else PALE
        ax.plot(left + across.ravel(), up.ravel(), "s", color=colour, markersize=19)
        ax.add_patch(Rectangle((left - 0.7, -0.7), 4.4, 2.4, fill=False, edgecolor="0.4"))
    left = chosen * spacing
    arrow = {"arrowstyle": "->", "linewidth": 2, "shrinkB": 10}
    ax.annotate(
        "the drawn point $i$", (left + 1, 1), (left + 1, 2.7), ha="center", arrowprops=arrow
    )
    ax.text(left + 1.5, -1.6, "its team is $J$", ha="center", color=COMPUTED)
    ax.set(aspect="equal", ylim=(-2, 3.5))
    ax.axis("off")
    return fig
