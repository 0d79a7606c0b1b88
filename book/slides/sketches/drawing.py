"""The colours, sizes and strokes that the weeks' sketches share."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

INDIGO = "#332288"
GREEN = "#117733"
WINE = "#882255"
ORANGE = "#E69F00"
GREY = "#555555"
PALE = "#DDDDDD"
WIDE = (10, 4)  # inches, for a whole slide
COLUMN = (5, 4)


def canvas(size: tuple[float, float]) -> tuple[Figure, Axes]:
    """A figure with no axes to be seen."""
    figure, ax = plt.subplots(figsize=size)
    ax.set_axis_off()
    return figure, ax


def arrow(
    ax: Axes,
    tail: ArrayLike,
    head: ArrayLike,
    colour: str,
    bend: float = 0,
    gap: float = 0,
    **look: Any,
) -> None:
    """An arrow that bows to its right by ``bend``, and stops ``gap`` points short of each end."""
    plain = {"arrowstyle": "-|>", "color": colour, "linewidth": 2.5}
    path = {"connectionstyle": f"arc3,rad={bend}", "shrinkA": gap, "shrinkB": gap}
    ax.annotate("", np.asarray(head), np.asarray(tail), arrowprops=plain | path | look)
