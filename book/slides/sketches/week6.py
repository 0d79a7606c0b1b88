"""The diagrams of week 6, and plots of its formulas. None of them shows a measurement."""

import matplotlib.pyplot as plt
import numpy as np
from drawing import COLUMN, GREY, PALE, WINE
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE = "#0072B2"
UNSAFE = (np.sqrt(5) - 1) / 2  # the γL above which SAGA can diverge, for a large n


def _block(ax: Axes, row: float, start: float, end: float, words: str, colour: str) -> None:
    """A piece of a horizontal bar, with words in it."""
    ax.barh(row, end - start, left=start, height=0.75, color=colour, edgecolor="white")
    ink = "black" if colour == PALE else "white"
    ax.text((start + end) / 2, row, words, ha="center", va="center", color=ink)


def two_problems() -> Figure:
    """The terms of the flat problem, and of the one with a steep term."""
    w = np.linspace(-1, 1, 101)
    mu = 0.1
    fig, (flat, steep) = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True)
    flat.plot(w, mu * w**2 / 2, color=BLUE, linewidth=3, label="all $n$ terms: $λ_i = μ$")
    steep.plot(w, w**2 / 2, "--", color=WINE, linewidth=3, label="one term: $λ_1 = L$")
    steep.plot(w, mu * w**2 / 2, color=BLUE, linewidth=3, label="the others: $λ_i = μ$")
    flat.set(title="all terms flat", ylabel="$f_i(w)$", ylim=(-0.02, 0.75))
    steep.set(title="one term steep")
    for ax in flat, steep:
        ax.set(xlabel="$w$", xticks=[0], yticks=[])
        ax.legend(loc="upper center")
    return fig


def lost_halves() -> Figure:
    """What the paper's proof does with the inner product, on a quadratic."""
    sliver = 0.02  # μ / (2L)
    fig, ax = plt.subplots(figsize=(9, 3))
    _block(ax, 0, 0, 0.5, "kept for noise\nthat is hardly there", PALE)
    _block(ax, 0, 0.5, 1, "contracts", WINE)
    _block(ax, 1, 0, 0.5, "cancels the noise", BLUE)
    _block(ax, 1, 0.5, 0.5 + sliver, "", WINE)
    _block(ax, 1, 0.5 + sliver, 1, "dropped by\nthe inequality", PALE)
    ax.set_yticks([0, 1], ["a flat\ndirection", "a steep\ndirection"])
    ax.set_xticks([0, 0.5, 1], ["0", "half", "all"])
    ax.set(xlabel="share of the inner product", xlim=(0, 1), ylim=(1.5, -0.5))
    ax.grid(False)
    return fig


def crossing() -> Figure:
    """The two bounds of condition (A) at a fixed Λ, in units in which Λ and L are 1."""
    mu = 0.2
    steps = np.linspace(0, 2, 201)
    flat = steps * mu * (2 - steps * mu)
    steep = steps * (2 - steps)
    best_step = 2 / (1 + mu)
    best_rate = 4 * mu / (1 + mu) ** 2
    fig, ax = plt.subplots(figsize=COLUMN)
    ax.plot(steps, flat, color=BLUE, linewidth=3, label="flat: $λ = μ$")
    ax.plot(steps, steep, "--", color=WINE, linewidth=3, label="steep: $λ = L$")
    ax.fill_between(steps, np.minimum(flat, steep), color=PALE)
    ax.plot(best_step, best_rate, "ko", markersize=10)
    ax.text(1.25, 0.15, "allowed", ha="center")
    ax.set_xticks([0, best_step], ["0", r"$γ^\circ$"])
    ax.set_yticks([0, best_rate], ["0", r"$ρ^\circ$"])
    ax.set(xlabel="step", ylabel="rate", ylim=(0, 1.05))
    fig.legend(loc="outside upper center", ncols=2, columnspacing=1, handlelength=1.5)
    return fig


def diverging() -> Figure:
    """The γL at which the proposition's condition, a quadratic in γL, becomes an equality."""
    n = np.geomspace(2, 1000, 100)
    theta = 1 / n
    discriminant = 1 + 8 * (1 - theta) / (2 - theta)
    edge = (np.sqrt(discriminant) - 1) / (2 * (1 - theta))
    fig, ax = plt.subplots(figsize=(9, 2.4))
    ax.semilogx(n, edge, "k", linewidth=3)
    ax.fill_between(n, edge, 1, color=PALE)
    ax.text(60, 0.8, "SAGA diverges", ha="center")
    ax.set_yticks([UNSAFE, 1], [f"{UNSAFE:.3f}", "1"])
    ax.set_xticks([2, 10, 100, 1000], ["2", "10", "100", "1,000"])
    ax.set(xlabel="terms $n$", ylabel="step $γL$", xlim=(2, 1000), ylim=(0.5, 1))
    return fig


def safe_steps() -> Figure:
    """The steps that each theorem covers, and those at which SAGA can diverge for a large n."""
    end = 0.85
    fig, ax = plt.subplots(figsize=(9, 3))
    _block(ax, 1, 0, 1 / 4, "the paper's proof", GREY)
    _block(ax, 0, 0, 1 / 2, "today's proof", WINE)
    _block(ax, 0, 1 / 2, UNSAFE, "?", PALE)
    _block(ax, 0, UNSAFE, end, "can diverge", "black")
    ax.set_xticks([0, 1 / 4, 1 / 2, UNSAFE], ["0", "1/4", "1/2", f"{UNSAFE:.3f}"])
    ax.set(xlabel="step $γL$", xlim=(0, end), yticks=[])
    ax.spines["left"].set_visible(False)
    ax.grid(False)
    return fig


def certificate() -> Figure:
    """The function cosh, whose curvature is at least 1, above its parabola at one point."""
    w = 1.6
    height = np.cosh(w)
    slope = np.sinh(w)
    v = np.linspace(-1.9, 1.9, 201)
    parabola = height + slope * (v - w) + (v - w) ** 2 / 2
    drops = {  # the place and the height of each lowest point
        "gap": (0, 1),
        "certificate": (w - slope, height - slope**2 / 2),
    }
    fig, ax = plt.subplots(figsize=(9, 3))
    ax.plot(v, np.cosh(v), "k", linewidth=3, label="$f$")
    ax.plot(v, parabola, "--", color=WINE, linewidth=3, label="curvature $μ$")
    ax.plot(w, height, "ko", markersize=10)
    ax.axhline(height, color=GREY, linestyle=":")
    for name, (place, lowest) in drops.items():
        arrow = {"arrowstyle": "<->", "linewidth": 2, "color": BLUE}
        ax.annotate("", (place, lowest), (place, height), arrowprops=arrow)
        ax.text(place, height + 0.15, name, ha="center", color=BLUE)
    ax.set_xticks([0, w], ["$w^*$", "$w$"])
    ax.set_yticks([])
    ax.grid(False)
    fig.legend(loc="outside right center")
    return fig


def _descent(ax: Axes, curvatures: np.ndarray, start: np.ndarray, step: float) -> None:
    """The contours of a quadratic, and ten steps of gradient descent on it."""
    grid = np.linspace(-5.3, 5.3, 401)
    across, up = np.meshgrid(grid, grid)
    heights = curvatures[0] * across**2 + curvatures[1] * up**2
    path = start * (1 - step * curvatures) ** np.arange(11)[:, None]
    ax.contour(across, up, heights, levels=np.arange(1, 6) ** 2, colors="0.7")
    ax.plot(*path.T, "o-", color=WINE, linewidth=1.5, markersize=4)
    ax.plot(0, 0, "k*", markersize=14)
    ax.set_aspect("equal")
    ax.axis("off")


def valley() -> Figure:
    """One quadratic, before and after preconditioning."""
    curvatures = np.array([1, 40])
    start = np.array([-4, 0.45])
    fig, (before, after) = plt.subplots(1, 2, figsize=(9, 4), width_ratios=[3, 2])
    _descent(before, curvatures, start, step=1.9 / curvatures.max())
    _descent(after, np.ones(2), start * np.sqrt(curvatures), step=0.3)
    before.set(title="ten steps in a narrow valley", ylim=(-3.5, 3.5))
    after.set(title="ten in new coordinates")
    return fig


def catching_up() -> Figure:
    """A weight that no row reads, measured from the value at which it would rest."""
    missed = np.arange(13)
    distance = 0.85**missed
    fig, ax = plt.subplots(figsize=(9, 2.5))
    ax.plot(missed, distance, "o", color="0.65", markersize=8)
    ax.axhline(0, color=GREY, linestyle="--")
    arrow = {"arrowstyle": "->", "linewidth": 2.5, "color": WINE}
    ax.annotate("", (missed[-1], distance[-1]), (0, distance[0]), arrowprops=arrow)
    ax.text(6, 0.7, "one jump, by $(1 - γμ)^m$", color=WINE)
    ax.set_yticks([0, 1], [r"$-\bar α_k / μ$", "$w_k$"])
    ax.set(xlabel="steps missed, $m$", ylim=(-0.1, 1.1))
    ax.grid(False)
    return fig


def costs() -> Figure:
    """The gradients for each factor of e, in units of n, with and without acceleration."""
    ratio = np.geomspace(1e-2, 1e4, 200)  # κ / n
    fig, ax = plt.subplots(figsize=COLUMN)
    ax.loglog(ratio, 1 + ratio, "k--", linewidth=3, label="SAGA: $n + κ$")
    ax.loglog(ratio, 1 + np.sqrt(ratio), color=WINE, linewidth=3, label="accelerated")
    ax.set(xlabel="$κ / n$", ylabel="cost / $n$")
    ax.legend()
    return fig


def shrinking() -> Figure:
    """The proximal map of the lasso's penalty."""
    before = np.linspace(-3, 3, 61)
    after = np.sign(before) * np.maximum(abs(before) - 1, 0)
    fig, ax = plt.subplots(figsize=COLUMN)
    ax.plot(before, before, "--", color=GREY, label="no penalty")
    ax.plot(before, after, color=WINE, linewidth=3, label="lasso")
    ax.set(xlabel="a weight after the step", ylabel="after the map", xticks=[0], yticks=[0])
    ax.legend()
    return fig
