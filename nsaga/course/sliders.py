"""Sliders and menus that also work on the site, where no kernel runs."""

import base64
import io
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

_FLOAT_DIGITS = 17  # tell any two floats apart
_PIXEL_RATIO = 2  # pixels stored for each one shown, so that a picture is sharp on a projector
_EXACT_COLOURS = 64  # of a palette, for areas and lines
_ROUGH_COLOURS = 192  # for their smoothed edges
# A handler finds its pictures from where it stands, so a page may hold any number of controls.
_SHOW_FRAME = (
    "const box = this.closest('div'), frames = box.querySelectorAll('img');"
    "frames.forEach((frame, k) => frame.style.display = k == this.value ? 'block' : 'none');"
)
_ON_INPUT = (
    f"{_SHOW_FRAME}const text = frames[this.value].dataset.value;"
    "box.querySelector('output').textContent = text;"
    "this.setAttribute('aria-valuetext', text);"
)
_LABEL = '<label style="display: flex; flex-wrap: wrap; align-items: center; gap: 0 0.8em">'
_KEEP_KEYS = 'data-lm-suppress-shortcuts="true"'  # or JupyterLab takes the arrow keys for itself


def _frames(draw: Callable[[Any], Figure], label: str, values: Sequence[Any], start: int) -> str:
    """A picture for each value, of which only the one at ``start`` shows."""
    if len(values) == 0:
        raise ValueError("values is empty: there must be at least one")
    if not -len(values) <= start < len(values):
        raise ValueError(f"start is a position among the {len(values)} values; got {start!r}")
    frames = []
    for k, (value, text) in enumerate(zip(values, _captions(values), strict=True)):
        figure = draw(value)
        if not isinstance(figure, Figure):
            raise TypeError(f"draw must return a Matplotlib Figure; got {type(figure).__name__}")
        description = f"{_describe(figure)} ({label} = {text})"
        display = "block" if k == start % len(values) else "none"
        frames.append(
            f'<img src="{_data_url(figure)}" width="{figure.bbox.width:.0f}"'
            f' data-value="{escape(text)}" alt="{escape(description)}"'
            f' style="display: {display}; max-width: 100%">'
        )
        plt.close(figure)
    return "".join(frames)


def slider(
    draw: Callable[[Any], Figure], label: str, values: Sequence[Any], start: int = 0
) -> None:
    """Show ``draw(value)`` under a slider over ``values``, first at ``values[start]``.

    Every picture is drawn at once and stored in the output, so the slider needs no kernel and
    works on a static page. A dozen values are plenty. ``label`` is plain text.
    """
    from IPython.display import display

    frames = _frames(draw, label, values, start)
    start %= len(values)
    name = escape(label)
    text = escape(_captions(values)[start])
    html = (
        f'<div class="nsaga-slider">{_LABEL}<span>{name}</span>'
        f'<input type="range" min="0" max="{len(values) - 1}" value="{start}" autocomplete="off"'
        f' aria-label="{name}" aria-valuetext="{text}" oninput="{escape(_ON_INPUT)}" {_KEEP_KEYS}'
        ' style="flex: 1 1 8em; max-width: 22em; height: 2.2em">'
        f'<output aria-hidden="true" style="min-width: 5em">{text}</output>'
        f"</label>{frames}</div>"
    )
    display({"text/html": html, "text/plain": f"A slider over {label}"}, raw=True)


def menu(draw: Callable[[Any], Figure], label: str, values: Sequence[Any]) -> None:
    """The same as :func:`slider` for values that have names and no order, chosen from a menu."""
    from IPython.display import display

    frames = _frames(draw, label, values, start=0)
    name = escape(label)
    options = "".join(
        f'<option value="{k}">{escape(text)}</option>' for k, text in enumerate(_captions(values))
    )
    html = (
        f'<div class="nsaga-menu">{_LABEL}<span>{name}</span>'
        f'<select aria-label="{name}" autocomplete="off" onchange="{escape(_SHOW_FRAME)}"'
        f' {_KEEP_KEYS} style="height: 2.2em; max-width: 100%">{options}</select>'
        f"</label>{frames}</div>"
    )
    display({"text/html": html, "text/plain": f"A menu over {label}"}, raw=True)


def _caption(value: Any, digits: int) -> str:
    if not isinstance(value, float | np.floating):
        return str(value)
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.{max(digits, 6)}g}"  # so that 1000 is not written 1e+03


def _captions(values: Sequence[Any]) -> list[str]:
    """The values as text, with three digits, or as many as it takes to tell them apart."""
    for digits in range(3, _FLOAT_DIGITS + 1):
        texts = [_caption(value, digits) for value in values]
        if len(set(texts)) >= len(set(map(str, values))):
            break
    return texts


def _describe(figure: Figure) -> str:
    """What a screen reader says for a figure: its titles and the labels of its axes."""
    parts = [figure.get_suptitle()]
    for ax in figure.axes:
        labels = filter(None, [ax.get_ylabel(), ax.get_xlabel()])
        parts += [ax.get_title(), " against ".join(labels)]
    return "; ".join(dict.fromkeys(filter(None, parts))).replace("$", "") or "Figure"


def _with_palette(picture: Image.Image) -> Image.Image:
    """The picture in 256 colours. The commonest stay exact, or a grey band could turn green."""
    rough = picture.quantize(_ROUGH_COLOURS, Image.Quantize.MAXCOVERAGE)
    palette = np.zeros((_ROUGH_COLOURS + _EXACT_COLOURS, 3), np.uint8)
    found = np.reshape(rough.getpalette() or [], (-1, 3))
    palette[: len(found)] = found
    counted: list[Any] = picture.getcolors(picture.width * picture.height) or []
    commonest = [colour for _, colour in sorted(counted, reverse=True)[:_EXACT_COLOURS]]
    place_of = np.zeros((256, 256, 256), np.uint8)  # by red, green and blue; 0 for no place
    for place, colour in enumerate(commonest, _ROUGH_COLOURS):
        palette[place] = colour
        place_of[colour] = place
    red, green, blue = (np.asarray(band) for band in picture.split())
    places = place_of[red, green, blue]
    result = Image.fromarray(np.where(places > 0, places, np.asarray(rough)))
    result.putpalette(palette.tobytes())
    return result


def _data_url(figure: Figure) -> str:
    """The figure as a PNG with a palette, which is about a third of the size."""
    full = io.BytesIO()
    dpi = _PIXEL_RATIO * figure.dpi
    figure.savefig(full, format="png", dpi=dpi, pil_kwargs={"compress_level": 0})
    small = io.BytesIO()
    _with_palette(Image.open(full).convert("RGB")).save(small, "png")
    return "data:image/png;base64," + base64.b64encode(small.getvalue()).decode()
