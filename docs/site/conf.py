"""Sphinx's settings. `build.py` gathers the pages."""

import re
from pathlib import Path

import fdlib

project, release = "fdlib", fdlib.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
html_theme, html_title, html_show_copyright = "furo", "fdlib", False
html_static_path, html_css_files, html_js_files = ["static"], ["site.css"], ["pictures.js"]

html_search_scorer = str(Path(__file__).with_name("scorer.js"))

nb_execution_mode = "off"  # nbval has checked the committed outputs
myst_enable_extensions, myst_heading_anchors = ["dollarmath", "html_image"], 3
default_role, napoleon_use_rtype, napoleon_attr_annotations = "code", False, False
napoleon_custom_sections = [("Attributes", "params_style")]  # one entry may name several
autodoc_typehints, autodoc_member_order = "none", "bysource"
toc_object_entries_show_parents = "hide"


def as_text(_app, _what, _name, _object, _options, lines):
    """Docstrings write |h|² and r*, which are no markup, unlike an *emphasis*."""
    for n, line in enumerate(lines):
        if not line.startswith(">>>"):
            parts = re.split(r"(`[^`]*`|(?<!\S)\*[a-z]+\*)", line)
            parts[::2] = [re.sub(r"([|*]|_(?!\w))", r"\\\1", part) for part in parts[::2]]
            lines[n] = "".join(parts)


def is_unexplained(_app, _what, _name, member, _skip, _options):
    """A named tuple's fields are told of in its own docstring."""
    return True if (member.__doc__ or "").startswith("Alias for field") else None


def setup(app):
    app.connect("autodoc-skip-member", is_unexplained)
    app.connect("autodoc-process-docstring", as_text, priority=400)
