"""Sphinx's settings. `build.py` gathers the pages."""

import re

import fdlib

project, release = "fdlib", fdlib.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
html_theme, html_title, html_show_copyright = "furo", "fdlib", False
html_static_path, html_css_files = ["static"], ["site.css"]

nb_execution_mode = "off"  # nbval has checked the committed outputs
myst_enable_extensions, myst_heading_anchors = ["dollarmath", "html_image"], 3
default_role, napoleon_use_ivar, napoleon_use_rtype = "code", True, False
autodoc_typehints, autodoc_member_order = "none", "bysource"
toc_object_entries_show_parents = "hide"


def as_text(_app, _what, _name, _object, _options, lines):
    """Docstrings write |h|² and r*, which are no markup."""
    for n, line in enumerate(lines):
        if not line.startswith(">>>"):
            parts = re.split("(`[^`]*`)", line)
            parts[::2] = [re.sub(r"([|*]|_(?!\w))", r"\\\1", part) for part in parts[::2]]
            lines[n] = "".join(parts)


def setup(app):
    app.connect("autodoc-process-docstring", as_text, priority=400)
