"""Diagrams and plots of formulas for the lecture on neighbours and blocks."""

import matplotlib.pyplot as plt
import numpy as np
from drawing import COLUMN, GREEN, GREY, INDIGO, WIDE, WINE, arrow, canvas
from matplotlib.figure import Figure


def parents() -> Figure:
    fig, ax = canvas((10, 3.2))
    places = np.array([0, 1, 3, 7])
    nearest = np.argsort(abs(places[:, None] - places), axis=1)[:, :2]
    children = np.bincount(nearest.ravel())
    for place, near, count in zip(places, nearest, children, strict=True):
        arrow(ax, (places[near[1]], 0), (place, 0), INDIGO, bend=-0.35, gap=18)
        ax.plot(place, 0, "o", color="0.87", markersize=32)
        ax.text(place, 0, str(place), ha="center", va="center")
        ax.text(place, -0.8, str(len(near)), ha="center", color=INDIGO, fontweight="bold")
        ax.text(place, -1.25, str(count), ha="center")
    ax.text(-0.6, -0.8, "parents", ha="right", color=INDIGO, fontweight="bold")
    ax.text(-0.6, -1.25, "children", ha="right")
    ax.set(xlim=(-1.8, 7.5), ylim=(-1.4, 1))
    return fig


def two_graphs() -> Figure:
    q = 4
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(0, 0.3, (20, 2)), rng.uniform(-2, 2, (16, 2)) * [1.3, 0.8]])
    distances = np.linalg.norm(points[:, None] - points, axis=-1)
    graphs = {
        "$q$ parents each": distances <= np.sort(distances, axis=0)[q - 1],
        "one radius, $q$ on average": distances <= np.quantile(distances, q / len(points)),
    }
    fig, axes = plt.subplots(1, 2, figsize=WIDE)
    for ax, (name, joined) in zip(axes, graphs.items(), strict=True):
        for pair in np.argwhere(joined):
            ax.plot(*points[pair].T, color="0.65", linewidth=1)
        alone = joined.sum(axis=0) == 1
        ax.plot(*points[~alone].T, "o", color=INDIGO)
        ax.plot(*points[alone].T, "X", color=WINE, markersize=11)
        ax.set(title=name, aspect="equal")
        ax.set_axis_off()
    (crosses,) = axes[1].plot([], [], "X", color=WINE, markersize=11, label="no neighbour")
    fig.legend(handles=[crosses], loc="outside lower right", frameon=True)
    return fig


def borrowing() -> Figure:
    fig, ax = canvas((4.2, 3.6))
    parent = np.array([0.6, 0.8])
    child = np.array([0.98, 0.2])
    ax.plot(*np.outer(child, [0, 4.6]), ":", color=GREY)
    arrow(ax, (0, 0), 3 * parent, GREY)
    arrow(ax, (0, 0), 3.9 * child, INDIGO)
    arrow(ax, (0, 0), 3 * child, WINE)
    ax.text(1.8, 2.6, r"the parent's: $ξ_i'\,x_i$", color=GREY, ha="center")
    ax.text(2.3, -0.3, r"borrowed: $β_j = ξ_i'\,x_j$", color=WINE, ha="center")
    ax.text(3.3, 1.1, r"true: $α_j = ξ_j'\,x_j$", color=INDIGO, ha="center")
    ax.set(xlim=(-0.1, 4.7), ylim=(-0.6, 3), aspect="equal")
    return fig


def shadows() -> Figure:
    fig, ax = canvas((10, 2.8))
    parent = (0, 1.5)
    child = (0.55, 2.33)
    ax.add_patch(plt.Circle(parent, 1, color="0.92"))
    arrow(ax, (-4, 0), (4, 0), GREY)
    ax.plot([-1, 1], [0, 0], color=WINE, linewidth=8, solid_capstyle="butt", zorder=4)
    for edge in -1, 1:
        ax.plot([edge, edge], [0, parent[1]], ":", color=WINE)
    ax.plot(*np.transpose([parent, child]), "o-", color=INDIGO, markersize=9)
    ax.text(-0.15, 1.3, "$x_i$", ha="right")
    ax.text(0.8, 2.35, "$x_j$, at the distance $δ_{ij}$")
    ax.text(4.1, 0, "$w$", va="center")
    ax.text(0, -0.55, "its prediction is within $D$ of the parent's", color=WINE, ha="center")
    ax.set(xlim=(-4.2, 4.6), ylim=(-0.7, 2.7), aspect="equal")
    return fig


def logistic_bounds() -> Figure:
    fig, ax = plt.subplots(figsize=COLUMN)
    D = 0.3
    m = np.linspace(-5, 5, 401)
    margin_bound = np.expm1(D) / (1 + np.exp(-m))
    sharp_bound = np.minimum(np.expm1(D) / (1 + np.exp(abs(m))), D / 4)
    ax.plot(m, margin_bound, "--", color=GREY, linewidth=2.5, label="margin bound")
    ax.plot(m, sharp_bound, color=INDIGO, linewidth=2.5, label="sharp bound")
    ax.text(5, 0.1, "classified\nwell →", ha="right")
    ax.set(xlabel="margin $m_i$", ylabel=f"bound at $D = {D}$", ylim=(0, 0.45))
    ax.legend(loc="upper left")
    return fig


def one_operation() -> Figure:
    fig, ax = canvas((9, 2.6))
    rows = np.array([[0.8, 0.7], [1, 0.4], [1.1, 0.15], [1, -0.1], [0.9, -0.45]])
    heads = rows.cumsum(axis=0)
    for row, head in zip(rows, heads, strict=True):
        arrow(ax, head - row, head, WINE)
    arrow(ax, (0, 0), heads[-1], GREEN, linewidth=4)
    ax.text(2.6, 1.45, "neighbours: add each row $x_j$", color=WINE, ha="center")
    ax.text(2.8, 0, r"a block: add $|B|\,\bar x_B$, stored beforehand", color=GREEN, ha="center")
    ax.set(xlim=(-0.2, 5), ylim=(-0.15, 1.7))
    return fig


def villages() -> Figure:
    fig, ax = plt.subplots(figsize=(10, 3.6))
    t = np.linspace(0, 1, 200)
    station = np.sin(7 * t) + 0.5 * np.sin(17 * t)
    for offset in -0.9, -0.45, 0.5, 0.85:
        ax.plot(t, station + offset * (1 + 0.2 * t), color="0.65")
    ax.plot(t, station, color=GREEN, linewidth=4)
    arrow(ax, (1, station[-1]), (1, station[-1] + 1.02), INDIGO)
    ax.text(1.02, station[-1] - 0.1, "the station, $ψ_B$", color=GREEN, va="center")
    ax.text(1.02, station[-1] + 0.6, "a village's offset, $o_j$", color=INDIGO, va="center")
    ax.set(xlabel="time", ylabel="temperature", xlim=(0, 1.35), xticks=[], yticks=[])
    return fig


def two_phases() -> Figure:
    fig, ax = plt.subplots(figsize=(10, 3.2))
    t = np.linspace(0, 1, 300)
    fast = np.exp(-60 * t)
    slow = 1e-4 * np.exp(-6 * t)
    ax.semilogy(t, fast + slow, color=GREEN, linewidth=4)
    ax.plot(t, slow, "--", color=GREY, zorder=1)
    ax.text(0, 6e-6, "the floor", color=GREY)
    ax.text(0.09, 2e-2, "the blocks' scalars settle: a rate of up to $q/n$")
    ax.text(0.4, 3e-5, "the offsets settle, and the floor sinks: up to $1/n$")
    ax.set(xlabel="steps", ylabel="log of the error", ylim=(1e-7, 2), xticks=[], yticks=[])
    ax.minorticks_off()
    return fig
