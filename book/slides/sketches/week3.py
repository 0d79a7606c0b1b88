"""Diagrams and plots of formulas for the lecture on steps and approximate memory."""

import matplotlib.pyplot as plt
import numpy as np
from drawing import COLUMN, GREEN, GREY, INDIGO, WIDE, WINE, arrow, canvas
from matplotlib.figure import Figure

from nsaga import theory

STEPS = np.linspace(0.001, 0.999, 500)
UNIVERSAL = 2 - np.sqrt(2)


def _rate(a: float | np.ndarray, K: float | np.ndarray) -> np.ndarray:
    """The guaranteed rate of the step a / (4L), in units of q / n."""
    n = 4 / K
    return np.asarray(n * theory.rho(a / 4, n=n, q=1, L=1, mu=1))


def _efficiency(a: float | np.ndarray, K: float | np.ndarray) -> np.ndarray:
    return _rate(a, K) / _rate(theory.a_star(K), K)


def valley() -> Figure:
    fig, ax = canvas(COLUMN)
    angles = np.linspace(0, 2 * np.pi, 200)
    for size in 0.33, 0.67, 1:
        ax.plot(3 * size * np.cos(angles), 1.4 * size * np.sin(angles), color="0.7")
    arrow(ax, (0, 0), (0, 1.4), GREEN)
    arrow(ax, (0, 0), (3, 0), INDIGO)
    ax.plot(0, 0, "k*", markersize=14)
    ax.text(0, 1.6, "steepest: curvature at most $L$", color=GREEN, ha="center")
    ax.text(3, -1.85, "flattest: curvature at least $μ$", color=INDIGO, ha="right")
    ax.set(xlim=(-3.1, 3.1), ylim=(-2, 2), aspect="equal")
    return fig


def branches() -> Figure:
    fig, ax = plt.subplots(figsize=COLUMN)
    ax.plot(STEPS, _rate(STEPS, 1), color="0.8", linewidth=8)
    ax.plot(STEPS, STEPS, "--", color=INDIGO, linewidth=2.5)
    ax.plot(STEPS, (1 - STEPS) / (1 - STEPS / 2), ":", color=GREEN, linewidth=2.5)
    ax.text(0.86, 0.92, "weights", color=INDIGO, ha="right")
    ax.text(0.23, 0.92, "memory", color=GREEN)
    ax.set(xlabel="step $a = 4Lγ$", ylabel="rate, in units of $q/n$", title="$K = 1$")
    return fig


def moving_peak() -> Figure:
    fig, axes = plt.subplots(1, 3, figsize=WIDE, sharey=True)
    regimes = {"big data": 0.1, "the border": 1, "ill-conditioned": 10}
    for ax, (name, K) in zip(axes, regimes.items(), strict=True):
        ax.plot(STEPS, _efficiency(STEPS, K), color=INDIGO, linewidth=2.5)
        ax.plot(theory.a_star(K), 1, "ko", markersize=9)
        ax.set(title=f"{name}, $K = {K}$", xlabel="step $a$")
        ax.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
    axes[0].set_ylabel("rate / best rate")
    return fig


def fifth() -> Figure:
    fig, ax = plt.subplots(figsize=WIDE)
    Ks = np.logspace(-2, 2, 801)
    ax.semilogx(Ks, _efficiency(UNIVERSAL, Ks), color=INDIGO, linewidth=2.5, label="universal")
    ax.plot(Ks, _efficiency(4 / 5, Ks), "-.", color=GREEN, linewidth=2.5, label="$1/(5L)$")
    crossing = 3 * UNIVERSAL
    ax.axvline(crossing, color=GREY, linewidth=1)
    ax.text(1.08 * crossing, 0.1, f"$1/(5L)$ is better for $K > {crossing:.2f}$")
    ax.set(xlabel="$K$", ylabel="guaranteed efficiency", ylim=(0, 1.05))
    ax.legend(loc="upper left")
    return fig


def many_bounds() -> Figure:
    fig, ax = canvas(COLUMN)
    w = np.linspace(-1, 1, 200)
    ax.plot(w, w**2 + 0.6 * w**4, color="black", linewidth=3)
    ax.text(0.85, 1.45, "$f$", ha="right")
    for share, name, color in (1, "the best $μ$", INDIGO), (0.2, "the $μ$ we know", GREY):
        ax.plot(w, share * w**2, "--", color=color, linewidth=2)
        ax.text(1.05, share, name, color=color, va="center")
    ax.set(xlim=(-1.05, 2.3))
    return fig


def three_memories() -> Figure:
    fig, ax = canvas((10, 3.4))
    slots = np.arange(12)
    drawn = 5
    refreshed = [3, 4, 6, 7]
    rows = {
        "SAGA: one gradient": [],
        "refresh $q$ slots: $q$ gradients": [(refreshed, INDIGO, "s")],
        "guess the others: one gradient": [(refreshed, WINE, "D")],
    }
    for row, (name, extras) in enumerate(rows.items()):
        ax.text(-0.8, -row, name, ha="right", va="center")
        for where, color, marker in [(slots, "0.87", "s"), ([drawn], INDIGO, "s"), *extras]:
            size = 26 if marker == "s" else 17
            ax.plot(where, np.full(len(where), -row), marker, color=color, markersize=size)
    kinds = [("stale", "0.87", "s"), ("computed", INDIGO, "s"), ("guessed", WINE, "D")]
    for name, color, marker in kinds:
        ax.plot([], [], marker, color=color, markersize=15, label=name)
    fig.legend(loc="outside lower right", ncols=3)
    ax.set(xlim=(-8, 11.6), ylim=(-2.6, 0.5))
    return fig


def faulty_slots() -> Figure:
    fig, ax = canvas(COLUMN)
    exact = np.array([[2.2, 0.9], [-0.9, 1.7], [-1.2, -1.2]])
    errors = np.array([[0.1, -0.55], [-0.5, -0.25], [0.5, -0.25]])
    for j, (alpha, error) in enumerate(zip(exact, errors, strict=True), start=1):
        beta = alpha + error
        ax.add_patch(plt.Circle(tuple(alpha), np.linalg.norm(error), color="0.92"))
        arrow(ax, (0, 0), alpha, INDIGO)
        arrow(ax, (0, 0), beta, WINE)
        ax.text(*(1.15 * alpha), f"$α_{j}$", color=INDIGO, ha="center", va="center")
        ax.text(*(beta + 0.55 * error), f"$β_{j}$", color=WINE, ha="center", va="center")
    ax.text(2.1, 1.65, r"radius $\sqrt{ϵ}$", color=GREY, ha="center")
    ax.set(xlim=(-2, 3), ylim=(-1.9, 2.4), aspect="equal")
    return fig


def detour() -> Figure:
    fig, ax = canvas((10, 3.2))
    ax.plot([0, 2], [0, 1], color=WINE, linewidth=3)
    ax.plot([2, 8], [1, 0], color=INDIGO, linewidth=3)
    ax.plot([0, 8], [0, 0], "--", color=GREY, linewidth=2)
    ax.plot([0, 2, 8], [0, 1, 0], "ko", markersize=9)
    ax.text(-0.2, 0, "$β_i$", ha="right", va="center")
    ax.text(2, 1.15, "$α_i$", ha="center")
    ax.text(8.2, 0, "$f_i'(w^*)$", va="center")
    ax.text(0.9, 0.6, "wrong: $ϵ$", color=WINE, ha="right")
    ax.text(5, 0.65, r"stale: $\bar H$", color=INDIGO)
    ax.text(4, -0.25, "what the iterate's lemma needs", color=GREY, ha="center")
    ax.set(xlim=(-1, 9.3), ylim=(-0.45, 1.45))
    return fig


def trade() -> Figure:
    fig, ax = plt.subplots(figsize=COLUMN)
    t = np.arange(8000)
    steps = {"step $γ$": (0.04, WINE, "-"), "step $γ/4$": (0.01, INDIGO, "--")}
    for name, (gamma, color, line) in steps.items():
        bound = theory.approximate_bound(t, gamma, mu=0.2, eps=1e-3, initial=1)
        ax.semilogy(t, bound, line, color=color, linewidth=2.5, label=name)
    ax.set(xlabel="steps $t$", ylabel="the theorem's bound")
    ax.legend()
    return fig


def scale() -> Figure:
    fig, ax = canvas((10, 2.6))
    ax.plot([0, 1], [0, 0], color="0.8", linewidth=8)
    stops = [
        (0, "SAGA", "$ϵ = 0$\npay for every refresh", INDIGO),
        (0.5, "a guess", "$ϵ$ well below $V$\nnext week", WINE),
        (1, "SGD", "$ϵ = V$\nwrite nothing", GREY),
    ]
    for place, name, caption, color in stops:
        ax.plot(place, 0, "o", color=color, markersize=20)
        ax.text(place, 0.3, name, color=color, ha="center", fontsize="x-large")
        ax.text(place, -0.3, caption, ha="center", va="top")
    ax.set(xlim=(-0.2, 1.2), ylim=(-1, 0.7))
    return fig
