"""Sphinx's settings. Build with ``python -m sphinx -W docs build/html``."""

import sys
from pathlib import Path

DOCS = Path(__file__).parent
sys.path[:0] = [str(DOCS.parent), str(DOCS / "_site")]

from poliastro_gem10 import __version__  # noqa: E402

project = "poliastro-gem10"
author = copyright = "The poliastro-gem10 developers"
version = release = __version__

extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon", "myst_nb", "pages", "mathml"]
exclude_patterns = ["_site"]
default_role = "literal"
highlight_language = "python"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run the notebooks, which are stored with their outputs
nb_merge_streams = True
nb_mime_priority_overrides = [("html", "text/html", None)]  # astropy's tables read better as text

add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, with their units
napoleon_google_docstring = False
napoleon_use_param = napoleon_use_rtype = False

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["_site/style.css"]
html_css_files = ["style.css"]
html_show_sourcelink = False
