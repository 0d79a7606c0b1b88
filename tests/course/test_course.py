import base64
import io
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from nsaga import course
from nsaga.course import sliders
from nsaga.course.tables import scientific


class Elements(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.found, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.found.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def __getitem__(self, name):
        return [attrs for tag, attrs in self.found if tag == name]


def draw(value):
    figure, ax = plt.subplots(figsize=(2, 1.5))
    ax.set(xlabel="epoch", ylabel="error", title=str(value))
    return figure


@pytest.fixture
def show(monkeypatch):
    plt.switch_backend("agg")
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda bundle, raw: shown.append(bundle))

    def show(*args, using=course.slider):
        using(*args)
        return Elements(shown.pop()["text/html"])

    return show


def test_each_value_has_its_own_picture_and_only_the_start_shows(show):
    before = plt.get_fignums()
    page = show(draw, "q", [1, 5, 20], 1)
    assert ["block" in frame["style"] for frame in page["img"]] == [False, True, False]
    assert len({frame["src"] for frame in page["img"]}) == 3
    assert page["img"][2]["alt"] == "20; error against epoch (q = 20)"
    (control,) = page["input"]
    assert (control["max"], control["value"], control["aria-valuetext"]) == ("2", "1", "5")
    assert plt.get_fignums() == before


def test_a_menu_has_an_option_for_each_picture_and_keeps_names_as_text(show):
    page = show(draw, "<i>panel", ["a", "<b>"], using=course.menu)
    assert [option["value"] for option in page["option"]] == ["0", "1"]
    assert ["block" in frame["style"] for frame in page["img"]] == [True, False]
    assert page.text == "<i>panela<b>" and not page["b"] + page["i"]


def test_the_verdicts_have_a_mark_for_each_panel_and_keep_names_as_text(show):
    places = {"data": ["year-sample", "<i>", "<i>"], "mu": [0.1, 0.1, 0.001], "reading": "iid"}
    calls = {"met": [None, True, False], "counted": [False, True, True], "value": "2"}
    words = {"claim": "A < B", "verdict": "depends on μ", "criterion": "C", "where": "not met"}
    page = show(pd.DataFrame(places | calls | words), using=course.verdicts)
    assert page.text.startswith("readingiiddata<i>(Year)μ0.10.0010.1A < B: depends on μ✓✗?")
    assert "".join(cell["colspan"] for cell in page["th"]) == "13" + "121" + "1111"
    assert "✗ iid, <i>, μ = 0.001: 2" in page.text and not page["i"]


def test_the_verdicts_typeset_numbers_but_not_the_names_of_data(show):
    place = {"data": "1e-3", "mu": 1e-5, "reading": "iid", "counted": True}
    words = {"claim": "A", "verdict": "robust", "criterion": "below 1e-10", "where": ""}
    row = place | words | {"met": True, "value": "4e+03 (2e+03 to inf)"}
    page = show(pd.DataFrame([row]), using=course.verdicts)
    assert "Criterion: below 10⁻¹⁰." in page.text
    assert "✓ iid, 1e-3, μ = 10⁻⁵: 4×10³ (2×10³ to ∞)" in page.text


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (4.04e-8, 1, "4×10⁻⁸"),
        (4.04e-8, 2, "4.0×10⁻⁸"),
        (9.7e-7, 1, "10⁻⁶"),
        (0.0, 1, "0"),
        (np.inf, 1, "∞"),
        (np.nan, 1, "–"),
    ],
)
def test_a_number_in_a_table_is_written_as_in_a_book(value, digits, text):
    assert scientific(value, digits) == text


def test_a_picture_is_the_figure_in_fewer_bytes(show):
    def shaded(value):
        figure = draw(value)
        figure.axes[0].contourf(np.add.outer(np.arange(9), np.arange(9) ** 2))
        return figure

    small = base64.b64decode(show(shaded, "q", [1])["img"][0]["src"].split(",")[1])
    full, figure = io.BytesIO(), shaded(1)
    figure.savefig(full, format="png", dpi=2 * figure.dpi)
    plt.close(figure)
    a, b = (np.asarray(Image.open(f).convert("RGB"), int) for f in (io.BytesIO(small), full))
    assert np.abs(a - b).max() <= 20
    assert len(small) < len(full.getvalue())


def test_a_picture_holds_twice_the_pixels_that_it_shows(show):
    (frame,) = show(draw, "q", [1])["img"]
    picture = Image.open(io.BytesIO(base64.b64decode(frame["src"].split(",")[1])))
    assert int(frame["width"]) == 2 * plt.rcParams["figure.dpi"]  # the figure is two inches wide
    assert picture.width == 2 * int(frame["width"])


def test_labels_and_values_stay_text(show):
    text = '"><script>x</script> & <b>'
    page = show(draw, text, [text, "b"])
    assert {tag for tag, _ in page.found} == {"div", "label", "span", "input", "output", "img"}
    assert page.text == text + text
    assert page["img"][0]["data-value"] == page["input"][0]["aria-label"] == text


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        (np.geomspace(0.01, 1000, 3), ["0.01", "3.16", "1000"]),
        ([1.0001, 1.0002], ["1.0001", "1.0002"]),
        ([0.0, 1e-7, np.inf], ["0", "1e-07", "inf"]),
        (np.array([1, 12345]), ["1", "12345"]),
    ],
)
def test_values_are_short_but_distinct(show, values, texts):
    assert [frame["data-value"] for frame in show(draw, "K", values)["img"]] == texts


def test_bad_arguments_are_named(show):
    with pytest.raises(ValueError, match="values is empty"):
        show(draw, "K", [])
    with pytest.raises(ValueError, match="start is a position"):
        show(draw, "K", [1, 20], 20)
    with pytest.raises(TypeError, match="must return a Matplotlib Figure"):
        show(lambda value: None, "K", [1])


def test_a_frame_keeps_the_colours_of_its_bands():
    def draw(_):
        figure, ax = plt.subplots()
        x = np.linspace(0, 9, 50)
        for k, colour in enumerate(["black", *plt.get_cmap("tab10").colors]):
            ax.fill_between(x, k + np.sin(x) - 0.6, k + np.sin(x) + 0.6, color=colour, alpha=0.12)
            ax.plot(x, k + np.cos(k * x), color=colour)
        return figure

    stored = base64.b64decode(sliders._data_url(draw(0)).partition(",")[2])
    frame = np.asarray(Image.open(io.BytesIO(stored)).convert("RGB")).astype(int)
    figure = draw(0)
    figure.savefig(full := io.BytesIO(), dpi=sliders._PIXEL_RATIO * figure.dpi)
    plt.close("all")
    true = np.asarray(Image.open(full).convert("RGB")).astype(int)
    flat = (true[1:, 1:] == true[:-1, :-1]).all(axis=2)  # inside an area
    wrong = np.abs(frame - true).max(axis=2)[1:, 1:] > 1
    assert wrong[flat].mean() < 0.005
