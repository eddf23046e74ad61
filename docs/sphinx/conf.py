"""Sphinx's settings. `make docs` builds the site into build/docs."""

import sys
from pathlib import Path

import dmc

sys.path.insert(0, str(Path(__file__).parent))

project = "dmc"
release = dmc.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "generated_pages",
]
exclude_patterns = ["sphinx", "data"]

# Links to headings are spelled as on GitHub, so that they work in both places.
myst_heading_anchors = 4
# Otherwise the two hyphens of an option would become a dash.
smartquotes = False

# Docstrings set code in single backticks, as Markdown does.
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "dmc"
html_show_copyright = False
html_copy_source = False
