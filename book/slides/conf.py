"""Sphinx's settings for the decks. decks.py runs it, and says where the executed chapters are."""

import sys
from importlib.resources import files
from pathlib import Path

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE), str(HERE / "sketches")]

project = "nsaga"
extensions = ["myst_parser", "sphinx.ext.mathjax", "sphinx_revealjs", "layout", "quoting"]
myst_enable_extensions = ["amsmath", "colon_fence", "deflist", "dollarmath"]
html_copy_source = False

# This one file holds all of MathJax, with its glyphs, so that a deck fetches nothing.
mathjax_path = "tex-svg-full.js"
mathjax3_config = {"options": {"enableMenu": False}}
_mathjax = files("sphinx-mathjax-offline") / "static" / "mathjax" / mathjax_path

revealjs_static_path = ["_static", str(_mathjax)]
revealjs_style_theme = "white"
revealjs_css_files = ["slides.css"]
revealjs_js_files = ["keys.js"]
revealjs_script_plugins = [{"name": "RevealNotes", "src": "revealjs/plugin/notes/notes.js"}]
revealjs_script_conf = """{
    width: 1280, height: 720, margin: 0, maxScale: 4, center: false,
    controls: false, slideNumber: "c", hash: true, transition: "none", navigationMode: "linear",
    pdfSeparateFragments: false, pdfMaxPagesPerSlide: 1, scrollActivationWidth: null
}"""
