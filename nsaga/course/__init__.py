"""What the chapters share: their look, controls, playground and checks, and the stored results."""

import matplotlib.pyplot as plt

from ..experiments.results import stored
from ..experiments.style import style
from .checks import equal, positive
from .live import playground
from .sliders import menu, slider
from .tables import verdicts

__all__ = [
    "equal",
    "menu",
    "playground",
    "positive",
    "setup",
    "slider",
    "stored",
    "style",
    "verdicts",
]


def setup() -> None:
    """Give Matplotlib the course's defaults."""
    if "inline" in plt.get_backend():
        from matplotlib_inline.backend_inline import set_matplotlib_formats

        set_matplotlib_formats("retina")  # twice the pixels at the same size, for a projector
    plt.rcParams.update(
        {
            "figure.figsize": (6.4, 3.8),
            "figure.dpi": 110,
            "figure.constrained_layout.use": True,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "grid.alpha": 0.25,
            "legend.frameon": False,
        }
    )
